//! A load generator's visit. Its work on the device is done beforehand, and it takes the servers'
//! certificates on trust, so that a run times the servers. They do all that they do for any other.

use std::sync::{Arc, LazyLock};

use camel_model::{Features, Network};
use camel_protocol::Role::{S1, S2};
use camel_protocol::wire::{self, Door, FromVolunteer, Outcome, Phase, ToVolunteer};
use camel_protocol::{Invitation, Name, Payload, PublicKey, SealedHalf, Seed, Sharing, tally};
use camel_task::{Deployment, Server};
use camel_volunteer::Holding;
use futures::future::join_all;
use futures::{SinkExt, StreamExt};
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::{ClientConfig, DigitallySignedStruct, Error, SignatureScheme};
use tokio_tungstenite::tungstenite::protocol::WebSocketConfig;
use tokio_tungstenite::{Connector, connect_async_tls_with_config};

use crate::fixtures::examples;

#[derive(Debug)]
struct Trusting;

impl ServerCertVerifier for Trusting {
    fn verify_server_cert(
        &self,
        _: &CertificateDer<'_>,
        _: &[CertificateDer<'_>],
        _: &ServerName<'_>,
        _: &[u8],
        _: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        _: &[u8],
        _: &CertificateDer<'_>,
        _: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        Err(Error::General("the run is to time TLS 1.3".to_owned()))
    }

    fn verify_tls13_signature(
        &self,
        _: &[u8],
        _: &CertificateDer<'_>,
        _: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        Ok(HandshakeSignatureValid::assertion())
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        vec![SignatureScheme::ECDSA_NISTP256_SHA256]
    }
}

static TLS: LazyLock<Arc<ClientConfig>> = LazyLock::new(|| {
    let builder = ClientConfig::builder_with_provider(rustls::crypto::aws_lc_rs::default_provider().into());
    let builder = builder.with_safe_default_protocol_versions().unwrap().dangerous();
    Arc::new(builder.with_custom_certificate_verifier(Arc::new(Trusting)).with_no_client_auth())
});

pub struct Prepared {
    invitation: Invitation,
    halves: [SealedHalf; 2],
}

impl Prepared {
    /// Computes and seals a submission on the initial model.
    pub async fn new(deployment: &Deployment) -> Self {
        let (task, invitation) = (&deployment.task, Invitation::unsigned(Seed::fresh()));
        let (key, mut generator) = (invitation.key(), Seed::fresh().generator());
        let holding = Holding::new(task, &Features::new(&task.model), &examples(task, 1), &mut generator);
        let network = Network::new(&task.model, &task.model.initial_weights());
        let sharing = Sharing::new(&deployment.rules, Name { seat: key.public(), number: 1 }, &mut generator);
        let how = (&task.gradient().unwrap().randomiser(), sharing.bound());
        let reports = holding.reports(task, how, &network, &mut generator).await.unwrap();
        Self::seal(deployment, invitation, &sharing.split(&reports, &mut generator))
    }

    /// A well-formed submission that nobody's data is behind.
    pub fn junk(deployment: &Deployment) -> Self {
        let (rules, invitation) = (&deployment.rules, Invitation::unsigned(Seed::fresh()));
        let mut generator = Seed::fresh().generator();
        let sharing = Sharing::new(rules, Name { seat: invitation.key().public(), number: 1 }, &mut generator);
        let rows = sharing.bound().map_or_else(|| vec![tally::row(0, 2, &mut generator); rules.reports], <[_]>::to_vec);
        Self::seal(deployment, invitation, &sharing.split(&rows, &mut generator))
    }

    pub fn seat(&self) -> PublicKey {
        self.invitation.key().public()
    }

    fn seal(deployment: &Deployment, invitation: Invitation, payloads: &[Payload; 2]) -> Self {
        let (key, mut generator) = (invitation.key(), Seed::fresh().generator());
        let halves = [S1, S2].map(|holder| {
            let (keys, payload) = (deployment.server(holder).keys.unwrap(), &payloads[holder.index()]);
            SealedHalf::seal(payload, (&key, 1), &deployment.rules, (holder, &keys), &mut generator).unwrap()
        });
        Self { invitation, halves }
    }

    /// Joins all three servers, fetches the model from one holder, sends, and checks both receipts.
    pub async fn visit(self, deployment: &Deployment) {
        let had_room = join_all(deployment.servers.iter().map(|server| self.converse(deployment, server))).await;
        assert_eq!(had_room, [true; 3]);
    }

    /// One server's part of the visit. It sends its half whatever the door says, and returns false if that is not taken.
    pub async fn converse(&self, deployment: &Deployment, server: &Server) -> bool {
        let (config, tls) = (WebSocketConfig::default().read_buffer_size(4096), Connector::Rustls(TLS.clone()));
        let mut socket = connect_async_tls_with_config(&server.url, Some(config), true, Some(tls)).await.unwrap().0;
        let (digest, mut half) = (&deployment.rules.deployment, self.halves.get(server.role.index()));
        let (is_holder, mut door) = (half.is_some(), Door::Open);
        loop {
            let frame = socket.next().await.unwrap().unwrap().into_data();
            let answer = match wire::decode(&frame, ToVolunteer::LIMIT).unwrap() {
                ToVolunteer::Welcome(welcome) => FromVolunteer::Join {
                    credential: Some(self.invitation.credential(digest, server.role, &welcome.challenge)),
                    wants_model: usize::from(self.invitation.key().public().0[0] % 2) == server.role.index(),
                },
                ToVolunteer::SignedAnnounce(_) if let Some(half) = half.take() => {
                    FromVolunteer::SubmitSealed(half.clone())
                }
                ToVolunteer::Receipt(signed) => {
                    let receipt = signed.verify(&server.keys.unwrap(), digest).unwrap();
                    assert!(receipt.used == 1 || receipt.waiting.is_some());
                    return true;
                }
                ToVolunteer::Outcome(_, Outcome::Full) => return false,
                ToVolunteer::Intake(intake) => {
                    door = intake.door;
                    continue;
                }
                ToVolunteer::EmptyReceipt if half.is_none() && door != Door::Open => return false,
                // The last visitors may see the end before their receipts.
                ToVolunteer::Status(status) if !is_holder || status.phase == Phase::Finished => return true,
                _ => continue,
            };
            socket.send(wire::encode(&answer).into()).await.unwrap();
        }
    }
}

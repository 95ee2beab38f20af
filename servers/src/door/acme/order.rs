//! One order at the authority. The host is proved on the volunteers' own port (TLS-ALPN-01, RFC 8737).

use std::time::Duration;

use instant_acme::{
    Account, AuthorizationStatus, ChallengeType, Error, Identifier, NewAccount, NewOrder, Order, OrderStatus,
    RetryPolicy,
};
use rcgen::{CertificateParams, CustomExtension, KeyPair};
use rustls::pki_types::{PrivatePkcs8KeyDer, UnixTime};
use rustls::sign::CertifiedKey;

use super::record::{Issued, Record};
use super::transport::Transport;
use crate::door::certificate::Certificate;
use crate::links::tls::provider;
use crate::operator::config::Acme;

const POLLING: RetryPolicy = RetryPolicy::new().backoff(1.5).timeout(Duration::from_secs(120));

/// The most characters of the authority's words that reach a log or a health check.
const LONGEST: usize = 500;

fn told(error: Error) -> String {
    let text = match error {
        Error::Api(problem) => format!("the authority says: {}", problem.detail.or(problem.r#type).unwrap_or_default()),
        Error::Json(_) => "the authority's answer is not ACME; check `directory` in server.toml".to_owned(),
        other => other.to_string(),
    };
    text.chars().map(|letter| if letter.is_control() { ' ' } else { letter }).take(LONGEST).collect()
}

/// The account in `record`, with the contact in `settings`. It makes one if the authority knows none.
pub(super) async fn account(settings: &Acme, record: &mut Record) -> Result<Account, String> {
    let (builder, contact) = (|| Account::builder_with_http(Box::new(Transport::new())), settings.mailto());
    if let Some(known) = record.account.clone().and_then(|known| serde_json::from_value(known).ok()) {
        let account = builder().from_credentials(known).await.map_err(told)?;
        match account.update_contacts(&[&contact]).await {
            Err(Error::Api(problem)) if matches!(problem.status, Some(400..=404)) => {}
            outcome => return outcome.map(|()| account).map_err(told),
        }
    }
    let terms = NewAccount { contact: &[&contact], terms_of_service_agreed: true, only_return_existing: false };
    let (account, credentials) = builder().create(&terms, settings.directory.clone(), None).await.map_err(told)?;
    record.account = serde_json::to_value(credentials).ok();
    Ok(account)
}

/// What the authority must be shown when it calls `host`.
fn proof(host: &str, digest: &[u8]) -> Result<CertifiedKey, Box<dyn std::error::Error + Send + Sync>> {
    let (key, mut terms) = (KeyPair::generate()?, CertificateParams::new([host.to_owned()])?);
    terms.custom_extensions = vec![CustomExtension::new_acme_identifier(digest)];
    // The usual constructor refuses that extension, as every client but the authority must.
    let signer = provider().key_provider.load_private_key(PrivatePkcs8KeyDer::from(key.serialize_der()).into())?;
    Ok(CertifiedKey::new(vec![terms.self_signed(&key)?.into()], signer))
}

async fn prove(order: &mut Order, host: &str, certificate: &Certificate) -> Result<(), Error> {
    let mut all = order.authorizations();
    while let Some(mut authorisation) = all.next().await.transpose()? {
        if authorisation.status == AuthorizationStatus::Pending {
            let challenge = authorisation.challenge(ChallengeType::TlsAlpn01);
            let mut challenge = challenge.ok_or(Error::Unsupported("TLS-ALPN-01"))?;
            let proof = proof(host, challenge.key_authorization().digest().as_ref()).map_err(Error::Other)?;
            certificate.challenge(Some(proof));
            challenge.set_ready().await?;
        }
    }
    match order.poll_ready(&POLLING).await {
        Ok(OrderStatus::Ready) => Ok(()),
        outcome => {
            let advice = "is not confirmed; it must lead to this server on port 443, with no proxy between";
            let cause = objection(order).await.or(outcome.err()).map(|cause| format!(" ({})", told(cause)));
            Err(Error::Other(format!("{host} {advice}{}", cause.unwrap_or_default()).into()))
        }
    }
}

/// Why a challenge has failed. The order itself may not say.
async fn objection(order: &mut Order) -> Option<Error> {
    let mut all = order.authorizations();
    let mut first = all.next().await?.ok()?;
    first.refresh().await.ok()?.challenges.iter().find_map(|challenge| challenge.error.clone()).map(Error::Api)
}

/// A new certificate for `host`, with a new key.
pub(super) async fn place(account: &Account, host: &str, certificate: &Certificate) -> Result<Issued, String> {
    let steps = async {
        let mut order = account.new_order(&NewOrder::new(&[Identifier::Dns(host.to_owned())])).await?;
        prove(&mut order, host, certificate).await?;
        let key = order.finalize().await?;
        let chain = order.poll_certificate(&POLLING).await?;
        Ok(Issued { host: host.to_owned(), obtained: UnixTime::now().as_secs(), chain, key })
    };
    steps.await.map_err(told)
}

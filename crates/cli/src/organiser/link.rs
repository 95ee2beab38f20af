//! `camel organiser link` and `invite`.

use std::io::IsTerminal;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use camel_organiser::Organiser;
use camel_task::{Deployment, Enrolment};
use qrcode::QrCode;
use qrcode::render::{svg, unicode};

use crate::common::{make_room, replace};
use crate::page::Address;
use crate::printing::Output;

/// The side of one square of the code, in pixels, and the squares of white that scanners need around it.
const SQUARE: usize = 12;
const MARGIN: usize = 4;

/// `page` may be a link already. Browsers never send the part after the # to the page's host.
fn link_to(page: &str, fragment: &str) -> String {
    format!("{}#{fragment}", page.trim().split('#').next().unwrap_or_default())
}

fn naming(deployment: &Deployment) -> String {
    format!("study={}", deployment.rules.deployment)
}

fn check_address(page: &str) -> Result<()> {
    ensure!(page.contains("://"), "--page must be the page's full address, such as https://example.org/camel/");
    Ok(())
}

fn png(code: &QrCode) -> Result<Vec<u8>> {
    let (side, mut bytes) = ((code.width() + 2 * MARGIN) * SQUARE, Vec::new());
    let square = |pixel: usize| (pixel / SQUARE).checked_sub(MARGIN).filter(|&at| at < code.width());
    let shade = |at: usize| square(at % side).zip(square(at / side)).map_or(255, |place| code[place].select(0, 255));
    let mut writer = png::Encoder::new(&mut bytes, side as u32, side as u32).write_header()?;
    writer.write_image_data(&(0..side * side).map(shade).collect::<Vec<u8>>())?;
    writer.finish()?;
    Ok(bytes)
}

fn write_picture(code: &QrCode, path: &Path) -> Result<()> {
    let picture = match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
        Some("png") => png(code)?,
        Some("svg") => code.render::<svg::Color>().build().into_bytes(),
        _ => bail!("{} is no picture's name; end it with .png or .svg", path.display()),
    };
    make_room(path).and_then(|()| replace(path, &picture))
}

pub(super) fn link(folder: &Path, page: &str, picture: Option<&Path>) -> Result<()> {
    check_address(page)?;
    let deployment =
        Organiser::deployment_in(folder).context("name the folder that `camel organiser init` has made")?;
    let link = link_to(page, &naming(&deployment));
    let code = QrCode::new(&link).ok().context("the page's address is too long for a QR code")?;
    picture.map(|path| write_picture(&code, path)).transpose()?;
    println!("{link}");
    if page.parse().is_ok_and(|page: Address| page.is_exposed()) {
        eprintln!("warning: the address is plain HTTP, so anyone on the way can change the page. Use https://.");
    }
    // Black on white, whatever the terminal's own colours.
    let [on, off] = if std::io::stdout().is_terminal() { ["\x1b[30;107m", "\x1b[0m"] } else { ["", ""] };
    code.render::<unicode::Dense1x2>().build().lines().for_each(|line| println!("{on}{line}{off}"));
    picture.iter().for_each(|path| eprintln!("The code is also in {}.", path.display()));
    if deployment.task.privacy.enrolment == Enrolment::Invitation {
        eprintln!(
            "This study is by invitation, so this link only shows it. `camel organiser invite` gives each person their own."
        );
    }
    eprintln!("Before you send it, `camel organiser check` with the same folder and page says whether all is ready.");
    Ok(())
}

pub(super) fn invite(folder: &Path, page: &str, count: u32) -> Result<()> {
    check_address(page)?;
    let organiser = Organiser::open(folder)?;
    // A task of the releases keeps the links that those gave. Their readers take all that follows an invitation's prefix.
    let is_named = organiser.deployment.task.format > 1 || page.contains("#study=");
    let study = if is_named { naming(&organiser.deployment) + "&" } else { String::new() };
    let mut table = csv::Writer::from_writer(Output);
    table.write_record(["seat", "link"])?;
    for _ in 0..count {
        let invitation = organiser.invite();
        let link = link_to(page, &format!("{study}{}", invitation.reveal()));
        table.write_record([invitation.key().public().to_string(), link])?;
    }
    table.flush().context("cannot write the invitations")
}

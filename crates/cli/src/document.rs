//! The frame of an HTML file for an organiser to hand on. It has no script, and loads nothing.

use maud::{DOCTYPE, Markup, PreEscaped, html};

/// A whole file, with `style` after the rules that all have.
pub fn document(title: &str, style: &'static str, main: &Markup) -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'";
                title { (title) }
                style { (PreEscaped(include_str!("document.css"))) (PreEscaped(style)) }
            }
            body { main { (main) } }
        }
    };
    page.into_string()
}

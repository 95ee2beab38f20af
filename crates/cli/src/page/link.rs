//! What a chat or a feed shows of the page's link. Those run no script, so the study is named in the HTML itself.

use camel_form::text::{links, plain};
use camel_task::Task;
use maud::html;

const PLACE: &str = "<title>Camel</title>";
const LONGEST: usize = 200;
const USUAL: &str = "A private study. Your answers are protected on your own device, and only totals are published.";

/// The task's description, or else the start of its information.
fn summary(Task { description, front, .. }: &Task) -> String {
    let first = front.languages.first().map(|language| language.tag.as_str());
    let mut information = front.information.as_ref().map_or("", |text| text.get(first)).to_owned();
    for (span, label) in
        links(&information).map(|link| (link.span, link.label.to_owned())).collect::<Vec<_>>().into_iter().rev()
    {
        information.replace_range(span, &label);
    }
    let text = [description.trim().to_owned(), plain(&information)].into_iter().find(|text| !text.is_empty());
    let text = text.unwrap_or_else(|| USUAL.to_owned());
    text.char_indices().nth(LONGEST).map_or_else(|| text.clone(), |(cut, _)| format!("{}…", &text[..cut]))
}

fn headed(html: &str, title: &str, name: &str, summary: &str) -> String {
    let head = html! {
        title { (title) }
        meta name="description" content=(summary);
        meta property="og:type" content="website";
        meta property="og:site_name" content="Camel";
        meta property="og:title" content=(name);
        meta property="og:description" content=(summary);
        meta name="twitter:card" content="summary";
    };
    html.replacen(PLACE, &head.into_string(), 1)
}

/// The page's `index`, for `task`.
pub(super) fn titled(index: &[u8], task: &Task) -> Vec<u8> {
    headed(&String::from_utf8_lossy(index), &format!("{} · Camel", task.name), &task.name, &summary(task)).into_bytes()
}

/// The same for a neutral page, whose host does not learn the study.
pub(super) fn untitled(html: &str) -> String {
    headed(html, "Camel", "Camel", USUAL)
}

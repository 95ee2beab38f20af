//! Forms that are refused, and why.

use camel_form::Front;

use crate::*;

fn refusal(items: &str) -> String {
    let fields = [
        category("a", &["x", "y"], false),
        number("b", [0.0, 9.0], true),
        Field { optional: false, ..number("c", [0.0, 9.0], true) },
    ];
    let table = format!("choices.list = [{{ name = 'z' }}]\n[[sections]]\n{items}");
    build(&table, &fields).unwrap_err().to_string()
}

#[test]
fn a_mistake_is_named_with_its_key() {
    for (item, cause) in [
        ("name = 'd'", "items[\"d\"]`: `data.columns` has no column \"d\""),
        ("name = 'a' }, { name = 'a'", "listed twice"),
        ("name = 'a', relevant = '${d} = 1'", "relevant`: no question or calculation is named \"d\""),
        ("name = 'a', label = 'Is it ${d}?'", "label`: no question"),
        ("name = 'a', relevant = 'b = 1'", "write ${b} for a question"),
        ("name = 'a', relevant = '. = 1'", "only a `constraint`"),
        ("name = 'a', choice_filter = 'land = 1'", "a bare word is a choice's key"),
        ("name = 'a', choices = 'list'", "\"z\" is none of the `values`"),
        ("name = 'a', choices = 'other'", "lists nothing under \"other\""),
        ("name = 'a', label = { fr = 'Oui' }", "add { tag = \"fr\" }"),
        ("name = 'b', step = 0.5", "2 to 21 values that the column takes"),
        ("name = 'b', step = 0.0", "2 to 21 values"),
        ("note = 'Hello', required = true", "a `note` takes only"),
        ("name = 'd', calculate = '1', label = 'D'", "a calculation is not shown"),
        ("name = 'c', constraint = '. > 3'", "so that no answer keeps anyone from taking part"),
    ] {
        let found = refusal(&format!("items = [{{ {item} }}]"));
        assert!(found.contains(cause), "{item}: {found}");
    }
}

#[test]
fn a_circle_is_refused_through_whatever_it_runs() {
    for items in [
        "items = [{ name = 'a', relevant = \"${a} = 'x'\" }]",
        "items = [{ name = 'a', relevant = '${d} = 1' }, { name = 'd', calculate = '${b}' }, { name = 'b', relevant = '${a}' }]",
        "items = [{ name = 'a', choice_filter = 'name = ${a}' }]",
        "relevant = \"${a} = 'x'\"\nitems = [{ name = 'a' }]",
    ] {
        assert!(refusal(items).contains("go in a circle"), "{items}");
    }
}

#[test]
fn links_are_only_where_everyone_reads_the_same_and_pictures_nowhere() {
    let front = |key: &str, text: &str| {
        Front::new(&toml::from_str(&format!("{key} = {text:?}")).unwrap()).map_err(|error| error.to_string())
    };
    let link = "[here](https://example.org/done?code=1)";
    for key in ["information", "closing"] {
        assert!(front(key, link).is_ok());
        assert!(front(key, "[here](https://example.org/?age=${b})").unwrap_err().contains("takes no ${…}"));
        assert!(front(key, "[here](javascript:x)").unwrap_err().contains("must begin with https://"));
        assert!(front(key, &format!("!{link}")).unwrap_err().contains("no pictures"));
    }
    assert!(front("consent", link).unwrap_err().contains("a click could show an answer"));
    for key in ["label", "hint", "constraint_message"] {
        assert!(
            refusal(&format!("items = [{{ name = 'a', {key} = {link:?} }}]")).contains("a click could show"),
            "{key}"
        );
    }
    assert!(refusal(&format!("title = {link:?}")).contains("a click could show"));
}

//! The marks in an organiser's texts.

use camel_form::text::{escape, links, plain, references};

#[test]
fn a_chart_has_a_label_without_its_marks() {
    assert_eq!(plain("## Work\nDo **you**, _now_, see ${a_b}?"), "Work Do you, now, see [a_b]?");
    assert_eq!(plain("snake_case is 2 * 3, item #4"), "snake_case is 2 * 3, item #4");
}

#[test]
fn an_escaped_text_has_no_marks_left() {
    for text in ["# *a* _b_", "${age} costs $5", "![x](https://example.org)", "back\\slash \\* - end\\"] {
        let escaped = escape(text);
        assert_eq!((plain(&escaped).as_str(), references(&escaped).count(), links(&escaped).count()), (text, 0, 0));
    }
}

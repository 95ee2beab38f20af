//! What a header says of its column.

use camel_task::fold_title;

/// Whether a folded `title` is that of a column which only counts the rows.
pub(crate) fn is_row_number(title: &str) -> bool {
    let titles = ["#", "row", "rownames", "row number", "rowid", "idx", " index", "   1"];
    title.starts_with("unnamed") || titles.contains(&title)
}

/// Whether a column with this header tells people apart.
pub(crate) fn is_identifier(name: &str) -> bool {
    let title = fold_title(name);
    let last = title.rsplit(' ').next().unwrap_or_default();
    let whole = ["name", "surname", "username", "participant", "subject"];
    let owners =
        ["first", "last", "full", "given", "family", "your", "patient", "participant", "respondent", "student"];
    ["id", "uid", "uuid", "email"].contains(&last)
        || name.ends_with("Id")
        || (name.ends_with("ID") && name.chars().rev().nth(2).is_some_and(char::is_lowercase))
        || whole.contains(&title.as_str())
        || (title.contains("name") && owners.iter().any(|owner| title.contains(owner)))
}

//! The classes of a sample of pictures or texts.

use camel_task::fold_title;

use super::people::People;
use super::values::{Screen, Values, distinct};
use crate::pictures::{Index, entries};
use crate::table::cell::{Detail, dates};
use crate::table::grid::Book;

/// Folders that divide a set of pictures, or that a camera makes.
const DIVISIONS: [&str; 17] = [
    "train",
    "training",
    "test",
    "testing",
    "val",
    "valid",
    "validation",
    "dev",
    "unlabelled",
    "unlabeled",
    "images",
    "img",
    "photos",
    "pictures",
    "dcim",
    "camera",
    "new folder",
];

fn is_division(folder: &str) -> bool {
    DIVISIONS.contains(&fold_title(folder).as_str()) || folder.to_lowercase().ends_with(".zip")
}

/// Whether a folder is named for when its pictures were taken.
fn is_dated(folder: &str) -> bool {
    let year = folder.split(['-', '_', ' ', '.']).next().and_then(|start| start.parse::<u16>().ok());
    year.is_some_and(|year| (1900..2100).contains(&year)) || dates::parse(folder, 2000).is_some()
}

/// The labels in a table that names the pictures, or else the folders that they lie in.
pub(super) fn find(paths: &[String], books: &[(String, Book)], is_kept: bool) -> Result<Vec<String>, &'static str> {
    let index = Index::new(paths.iter().map(String::as_str));
    let labelled = books.iter().find_map(|(path, book)| entries(path, book, &index, |_| true).ok());
    // The sample's own folder is no class.
    let nearest = |passed_over: fn(&str) -> bool| {
        let folders =
            paths.iter().filter_map(|path| path.split_once('/')?.1.rsplit('/').skip(1).find(|f| !passed_over(f)));
        // A folder is named on purpose, and may be for a person. How to reach them is never a class.
        distinct(folders).into_iter().filter(|name| Detail::within(name) != Some(Detail::Contact)).collect()
    };
    let candidates = match labelled {
        Some(entries) => {
            let known = entries.iter().filter(|entry| entry.picture.is_ok() && !entry.label.is_empty());
            let screen = Screen { people: &People::default(), name: "label", is_kept };
            let listed = Values::count(known.map(|entry| entry.label).enumerate(), screen).listed;
            vec![listed.into_iter().map(|(class, _)| class).collect::<Vec<_>>()]
        }
        None => vec![nearest(|folder| is_division(folder) || is_dated(folder)), nearest(is_division)],
    };
    let advice = "its pictures show fewer than two classes; put them in one folder for each class, or add a label table with two rows for each";
    candidates.into_iter().find(|classes| classes.len() > 1).ok_or(advice)
}

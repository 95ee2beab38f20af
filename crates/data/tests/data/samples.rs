//! What is found in a sample that has no task yet.

use camel_data::sample::{Contents, Sample, SampleColumn, examine};
use camel_data::{Answers, DataError, Topic};
use camel_task::Range;

use crate::layouts::{LAYOUTS, OTHER_TABLES};

pub fn look(files: &[(&str, &[u8])], header_row: Option<usize>) -> Result<Sample, DataError> {
    let folder = tempfile::tempdir().unwrap();
    for (path, bytes) in files {
        std::fs::create_dir_all(folder.path().join(path).parent().unwrap()).unwrap();
        std::fs::write(folder.path().join(path), bytes).unwrap();
    }
    examine(folder.path(), header_row, &[], &Answers::default())
}

pub fn columns(bytes: &[u8]) -> Vec<SampleColumn> {
    let found =
        look(&[("t", bytes)], None).unwrap_or_else(|error| panic!("{error}: {}", String::from_utf8_lossy(bytes)));
    let Sample::Table(table) = found else { panic!("it is no table") };
    table.columns
}

pub fn values(column: &SampleColumn) -> Vec<&str> {
    column.words.listed.iter().map(|(value, _)| value.as_str()).collect()
}

#[test]
fn a_draft_finds_the_table_that_a_task_reads() {
    let people = "age,steps,y\n30,950,good\n41,8432,poor\n52,700,good";
    let followed = OTHER_TABLES.map(|other| (other, format!("{people}{other}")));
    for (way, text) in LAYOUTS.map(|(way, text)| (way, text.to_owned())).into_iter().chain(followed) {
        let columns = columns(text.as_bytes());
        let named = |name: &str| columns.iter().find(|column| column.name == name).unwrap_or_else(|| panic!("{way}"));
        let Ok(Contents::Numbers(steps)) = &named("steps").contents else { panic!("{way}") };
        assert_eq!((steps.range, named("age").filled), (Range(700.0, 8432.0), 3), "{way}");
        assert_eq!(
            (values(named("y")), named("y").words.distinct, named("y").has_gaps),
            (vec!["good"], 2, false),
            "{way}"
        );
    }
}

#[test]
fn a_small_table_above_a_large_one_is_passed_over() {
    let text = format!("serial,version,rate\n1,2,3\n\nage,steps,y\n{}", "30,950,good\n".repeat(5));
    assert_eq!((&*columns(text.as_bytes())[1].name, columns(text.as_bytes())[1].filled), ("steps", 5));
    let named = columns(b"Pets,Pets,Town\nCat,Dog,Response\nCat,,Hull\n,Dog,York");
    assert_eq!(Vec::from_iter(named.iter().map(|column| &column.name)), ["Pets - Cat", "Pets - Dog", "Town"]);
}

#[test]
fn a_header_of_numbers_is_found_if_they_are_a_series_and_can_otherwise_be_named() {
    assert_eq!(columns(b"2023,2024,y\n5,6,a\n7,3,b\n1,1,a")[1].name, "2024");
    let file: [(&str, &[u8]); 1] = [("t", b"40,7,y\n5,6,a\n7,3,b\n1,1,a")];
    assert!(look(&file, None).err().unwrap().problem.contains("--header-row"));
    assert!(matches!(look(&file, Some(1)), Ok(Sample::Table(table)) if table.columns[1].name == "7"));
    let split = look(&[("t", b"y,n,notes\na,8,432,\nb,950,\na,1,250,")], None);
    assert!(split.err().unwrap().problem.contains("row 2 and most others have more cells than the header"));
}

#[test]
fn a_samples_code_page_is_guessed_and_its_decimal_mark_is_not() {
    let text = "town,y\nZürich,a\nBesançon,b\nMalmö,a\nZürich,b\nBesançon,a\nMalmö,b";
    let pages = [encoding_rs::WINDOWS_1252, encoding_rs::MACINTOSH].map(|page| page.encode(text).0);
    for bytes in pages.into_iter().chain(yore::code_pages::CP850.encode(text)) {
        assert_eq!(values(&columns(&bytes)[0]), ["Besançon", "Malmö", "Zürich"]);
    }
    let open = columns(b"n\ty\n8.432\ta\n950\tb").remove(0).contents.err().unwrap();
    assert_eq!(open.question.unwrap().topic, Topic::Decimal);
}

#[test]
fn a_copy_of_a_sample_does_not_make_its_words_common() {
    let text = b"said,n\nmy own words,72.0\nno,1\nno,1";
    let Sample::Table(table) = look(&[("a", text), ("a (1)", text)], None).unwrap() else { panic!("it is no table") };
    assert_eq!(table.columns[0].words.listed, [("no".to_owned(), 2)]);
}

#[test]
fn classes_are_the_folders_that_say_what_a_picture_shows() {
    let mut png = std::io::Cursor::new(Vec::new());
    image::GrayImage::new(2, 2).write_to(&mut png, image::ImageFormat::Png).unwrap();
    for (folders, expected) in [
        (["cat/2024", "dog/2025-03", "dog"], ["cat", "dog"]),
        (["train/cat", "train/dog", "test"], ["cat", "dog"]),
        (["north/cat", "south/dog", "south/dog/@eaDir/x"], ["cat", "dog"]),
        (["beaker", "test tube", "."], ["beaker", "test tube"]),
        (["train/1990", "train/2020", "test"], ["1990", "2020"]),
    ] {
        let paths = folders.map(|folder| format!("{folder}/1.png"));
        let found = look(&paths.each_ref().map(|path| (path.as_str(), &png.get_ref()[..])), None);
        assert!(matches!(found, Ok(Sample::Pictures { classes, .. }) if classes == expected), "{folders:?}");
    }
}

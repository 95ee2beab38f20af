//! Free text, in a column and in files.

use camel_data::{Answers, Purpose, Reader, Reading};
use camel_task::Data;
use proptest::prelude::*;

use crate::{assert_same, assert_skipped, read, rows, seeded, table_task, zip};

fn review() -> Data {
    table_task("{ name = 'review', type = 'text', inputs = 60000 }")
}

fn marked(reading: &Reading) -> Vec<usize> {
    reading.examples.values().iter().enumerate().filter(|(_, value)| **value != 0.0).map(|(at, _)| at).collect()
}

#[test]
fn words_are_found_with_and_without_spaces() {
    for (text, words) in [
        ("Don't STOP, don't: 9/10", "don t stop 9 10"),
        ("Cafe\u{301} ＯＫ फ़िल्म", "café ok फ\u{93c}िल्म"),
        ("好看的。片ok", "好 看 的 好看 看的 片 ok"),
        ("ดีมาก", "ด \u{e35} ม า ก ดี \u{e35}ม มา าก"),
        ("❤\u{fe0f}it", "❤ it"),
    ] {
        let reading = read(&review(), &[("t.csv", format!("review,y\n\"{text}\",good").as_bytes())]);
        let mut expected: Vec<_> =
            words.split(' ').map(|word| crc32fast::hash(word.as_bytes()) as usize % 60_000).collect();
        expected.sort_unstable();
        assert_eq!(marked(&reading), expected, "{text}");
        assert!((reading.examples.values().iter().map(|value| value * value).sum::<f32>() - 1.0).abs() < 1e-5);
    }
}

#[test]
fn text_stands_beside_other_columns_and_its_inputs_come_last() {
    let data = table_task(
        "{ name = 'why', type = 'text', inputs = 4, length = 2, optional = true }, { name = 'age', type = 'number', range = [0, 10] }",
    );
    let table = "why,age,y\nAverage,10,good\n,0,poor\n\"one line,\n5, or two\nlines\",5,good\nNil,5,poor";
    let reading = read(&data, &[("t.csv", table.as_bytes())]);
    assert_eq!((rows(&data, &reading).len(), reading.skipped), (4, 0));
    assert_eq!(
        [&rows(&data, &reading)[..2], &rows(&data, &reading)[3..]].concat(),
        ["(1 word)|10", "|0", "(1 word)|5"]
    );
    let first = &reading.examples.values()[..5];
    assert_eq!((first[0], first[1..].iter().sum()), (1.0, 2.0));
    assert_skipped(&read(&review(), &[("t.csv", b"review,y\nfine,good\n,poor")]), 1, "\"review\" has no value");
}

#[test]
fn text_in_an_old_code_page_is_read_by_its_own_letters() {
    for (encoding, text) in [
        (encoding_rs::SHIFT_JIS, "とても面白い映画でした"),
        (encoding_rs::WINDOWS_1251, "Очень хороший фильм"),
        (encoding_rs::WINDOWS_1252, "Très bon, à voir cet été"),
    ] {
        let table = format!("y;review\ngood;{text}");
        let expected = read(&review(), &[("t.csv", table.as_bytes())]);
        assert_same(&read(&review(), &[("t.csv", &encoding.encode(&table).0)]), &expected, text);
        assert_same(&read(&review(), &[("t.csv", &[table.as_bytes(), b" \xff"].concat())]), &expected, "a stray byte");
        assert_same(&read(&review(), &[("good/t.txt", &encoding.encode(text).0)]), &expected, text);
    }
}

#[test]
fn files_in_class_folders_are_examples_and_copies_count_once() {
    let expected = read(&review(), &[("t.csv", b"review,y\nreview y a fine film,good\nDull,poor")]);
    let files: [(&str, &[u8]); 2] =
        [("all/Good/1.txt", b"review,y\r\na fine\r\nfilm"), ("all/poor/old/2", b"\xff\xfeD\0u\0l\0l\0")];
    assert_same(&read(&review(), &files), &expected, "folders");
    assert_same(&read(&review(), &[("all.zip", &zip(&files))]), &expected, "a zip");
    assert_same(
        &read(&review(), &[("good/t.csv", b"review,y\nreview y a fine film,good\nDull,poor")]),
        &expected,
        "a table",
    );
    for (file, reason) in [
        (("all/poor/3.md", &b"dull."[..]), "it has the same words as all/poor/old/2"),
        (("all/poor/3.txt", b" !? "), "it has no words"),
        (("all/3.txt", b"Fine"), "it is in no folder named after a class"),
    ] {
        assert_skipped(&read(&review(), &[files[0], files[1], file]), 2, reason);
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn no_text_changes_how_another_row_is_read(text in prop::collection::vec(prop::sample::select(&b"\",; ay\x82\xe9\xd0"[..]), 0..12)) {
        let data = table_task("{ name = 'review', type = 'text', inputs = 64 }");
        let others = [&b"y,review\ngood,\"Tr\xe8s, bon\"\npoor,"[..], b"\ngood,5\" of fun\npoor,\"dull\nand long\"\n"];
        let examples = |text: &[u8]| {
            let examples = read(&data, &[("t.csv", &others.join(text))]).examples;
            [0, examples.len() - 2, examples.len() - 1].map(|index| examples.select([index]).digest())
        };
        prop_assert_eq!(examples(&text), examples(b"x"));
    }
}

#[test]
fn a_line_of_a_long_answer_is_no_row_and_a_table_is_no_text() {
    let table = b"y,review\ngood,\"I expected it to be\npoor, but it was\nreally good\"\npoor,dull";
    assert_eq!(rows(&review(), &read(&review(), &[("t.csv", table)])), ["(10 different words)", "(1 word)"]);
    for (path, text, expected) in [
        ("t.txt", "id\treview\tnote\n1\tdull\tReview\n2\tfine film\tx", &["(1 word)", "(2 different words)"][..]),
        ("t.txt", "A review,\nof sorts", &["(4 different words)"]),
    ] {
        let mut reader = Reader::new(&review(), Purpose::Predict, Answers::default());
        reader.add(path, Box::new(std::io::Cursor::new(text))).unwrap();
        assert_eq!(rows(&review(), &reader.finish().unwrap()), expected);
    }
}

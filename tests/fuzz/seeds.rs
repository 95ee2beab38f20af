//! Writes valid files for the targets to start from: a fuzzer would not find one by chance.

use std::fs;
use std::io::{Cursor, Read, Write};
use std::path::{Path, PathBuf};

use image::{ImageFormat, RgbImage};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

fn main() -> Result<()> {
    let corpora = PathBuf::from(std::env::args_os().nth(1).ok_or("name the folder of the corpora")?);
    for target in ["task", "deployment", "table", "pictures", "sealed", "ledger", "model"] {
        fs::create_dir_all(corpora.join(target))?;
        for (index, seed) in seeds(target)?.into_iter().enumerate() {
            fs::write(corpora.join(target).join(format!("seed-{index}")), seed)?;
        }
    }
    Ok(())
}

fn seeds(target: &str) -> Result<Vec<Vec<u8>>> {
    let task = |name: &str| fs::read_to_string(Path::new("../../tasks").join(name));
    let server =
        |n| format!("[[servers]]\nrole='s{n}'\noperator='o'\nurl='wss://h:{n}'\nlink='h:{n}'\ncertificate='0{n}'\n");
    Ok(match target {
        "task" => ["paper-mnist.toml", "adult.toml", "adult-visits.toml", "adult-answers.toml"]
            .iter()
            .map(|name| Ok(task(name)?.into()))
            .chain([Ok("format\u{a0}= 1\nname = “x”".into())])
            .collect::<Result<_>>()?,
        "deployment" => {
            let file = |format, servers: String| -> Result<Vec<u8>> {
                let task = task("paper-mnist.toml")?;
                Ok(format!("format={format}\norganiser='o'\norganiser_key='{:064}'\ntask='''{task}'''\n{servers}", 0)
                    .into())
            };
            let with_keys = |n| format!("{}keys={{signing='{n:064}',sealing='{n:064}'}}\n", server(n));
            vec![file(1, [1, 2, 3].map(server).concat())?, file(2, [1, 2, 3].map(with_keys).concat())?]
        }
        "sealed" => {
            vec![[&[1; 33][..], &[2, 0, 0, 0], &[1; 64]].concat(), [&[0; 68][..], &[4, 0, 0, 0], &[0; 68]].concat()]
        }
        "ledger" => {
            let (seat, halves) = (format!("{:064}", 0), "00".repeat(2 * 104));
            let outgoing = format!(r#"{{"round":0,"halves":"{halves}"}}"#);
            let design = r#"{"cells":[2,5],"cover_per_cell":9,"random_answers":0.05,"submissions":1,"delta":1e-5}"#;
            let study = format!(r#"{{"spending":{{"tally":{design}}},"unit":"person","questions":["0a"]}}"#);
            vec![
                format!(r#"{{"sent":1,"attempt":0,"examples":3,"seat":"camel1-{seat}00","sender":"{seat}","outgoing":{outgoing},"study":{study}}}"#)
                    .into(),
            ]
        }
        "model" => vec![fs::read("../released/study/model.safetensors")?],
        "table" => {
            let text = "title\nn;c;y;d;t;s\n1.234,5;é;a;13 Jan 24;7pm;1h 5min\n\"($2)\";1,é;b.;1/2/2024 8:05Z;8:05;1:30\nTotal;3";
            let mut old = Vec::new();
            flate2::read::GzDecoder::new(fs::File::open("../../crates/data/tests/data/people.xls.gz")?)
                .read_to_end(&mut old)?;
            vec![text.into(), BLOCKS.into(), sample().into(), workbook()?, old, opendocument()?]
        }
        "pictures" => {
            let mut seeds = vec![
                b"\x09\0\0\x08\x01\0\0\0\x01\x01\0\0\x08\x04\0\0\0\x01\0\0\0\x01\0\0\0\x02\0\0\0\x03abcdef".into(),
            ];
            seeds.extend([[3, 1], [6, 3], [1, 2]].map(tiff));
            for format in [
                ImageFormat::Png,
                ImageFormat::Jpeg,
                ImageFormat::WebP,
                ImageFormat::Gif,
                ImageFormat::Bmp,
                ImageFormat::Tiff,
            ] {
                let mut picture = Cursor::new(Vec::new());
                RgbImage::from_fn(3, 2, |x, y| [x as u8, y as u8, 99].into()).write_to(&mut picture, format)?;
                let picture = picture.into_inner();
                seeds.push([&[0], &picture[..]].concat());
                seeds.push([b"\x0ffile,label\n2,b\n", &picture[..]].concat());
            }
            seeds
        }
        _ => Vec::new(),
    })
}

/// A second header, twin columns, lists, other languages, and another table below.
const BLOCKS: &str = "n,c,c,y,d,t,s\nResponse,x,z,Response,Response,Response,Response\n.a,,,a,,,\n\n\
                      n,c,c,y,d,t,s\n1,\"['é', '\\u0031']\",,a,2024-01-02,오후 2시 30분,1\n2,,5-Jan,b,25/02/2024,14h30,1 Std. 30 Min.\n\
                      3,\"a, b c é\",,b,\"mar. 3 nov. 2026\",2:30 p. m.,3 h\n\nSleep\nbed,up,mood\n1,2,3";

/// A column of each shape that a draft knows.
fn sample() -> String {
    let columns: [&[&str]; 13] = [
        &["a@b.org", "+44 7700 900123", "14 Alder Row", "Ana's iPhone", "AB48213"],
        &["Mira Quell", "Zorb, T.", "王小明"],
        &["P01", "P02", "P03", "P04"],
        &["1/3/2026 10:00:41", "13/3/2026 9:06:07"],
        &["Strongly agree", "Disagree", "Not at all", "Don't know"],
        &["Under $10,000", "10-20k", "twice a week"],
        &["2026-01-05", "6-25", "Oct-50"],
        &["a", "a, b (c, d)", "b (c, d), e", "e"],
        &["a b", "b c", "a", "c"],
        &["['a', 'b']", "[]", "['b']"],
        &["1", "1,2", "2,3", "1,3", "3"],
        &["20", "31", "45", "52", "67", "38", "29", "74", "61", "44", "-99", "330"],
        &["Monday", "Friday", "-99", "Sunday"],
    ];
    let row = |row: usize| format!("\n{}", columns.map(|cells| cells[row % cells.len()]).join("\t"));
    format!("a\tb\tc\td\te\tf\tg\th\ti\tj\tk\tage\tl{}", (0..12).map(row).collect::<String>())
}

/// A TIFF of one pixel, with this photometric interpretation and so many samples, after the byte that parts two files.
fn tiff([photometric, samples]: [u32; 2]) -> Vec<u8> {
    let tags = [
        (256, 1, 1),
        (257, 1, 1),
        (258, 1, 8),
        (262, 1, photometric),
        (273, 1, 8),
        (277, 1, samples),
        (279, 1, samples),
        (320, 768, 8),
        (530, 2, 0x10001),
    ];
    let entry = |(tag, count, value): (u32, u32, u32)| [tag | 3 << 16, count, value].map(u32::to_le_bytes).concat();
    [&b"\0II*\0\x08\x06\0\0"[..], &[7; 1536], &[9, 0], &tags.map(entry).concat(), &[0; 4]].concat()
}

fn workbook() -> Result<Vec<u8>> {
    let mut book = rust_xlsxwriter::Workbook::new();
    book.add_worksheet().write_row(0, 0, ["n", "c", "y", "d", "t", "s"])?.write_row(1, 0, [2, 1])?.write(1, 2, "a")?;
    Ok(book.save_to_buffer()?)
}

/// It is stored, so that the fuzzer can change its text.
fn opendocument() -> Result<Vec<u8>> {
    let cell = "<table:table-cell office:value-type='float' office:value='1' table:number-columns-repeated='2'/>";
    let row =
        format!("<table:table-row table:number-rows-repeated='2'>{cell}<table:table-cell>a&amp;</table:table-cell>");
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let stored = zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    zip.start_file("META-INF/manifest.xml", stored)?;
    zip.start_file("content.xml", stored)?;
    write!(zip, "<table:table>{row}</table:table-row></table:table>")?;
    Ok(zip.finish()?.into_inner())
}

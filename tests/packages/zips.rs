//! ZIPs as inputs.

use std::fs;
use std::io::Write;

use zip::CompressionMethod::{Deflated, Stored};

use crate::scratch::{DC, Scratch, assert_contains, md5};

#[test]
fn a_zipped_folder_is_read_like_the_folder() {
    let scratch = Scratch::new();
    let list = format!("{}  1.pdf\n", md5("one"));
    scratch.zip(
        "in.zip",
        &[
            ("batch\\1.pdf", "one"),
            ("./batch/id/MASTER/ü.tif", "two"),
            ("batch/id/dc.xml", DC),
            ("batch/sums.md5", &list),
            ("__MACOSX/batch/._1.pdf", ""),
        ],
    );
    assert_contains(
        &scratch.run("pack in.zip --to out", 0),
        &["3 B; MD5) -> out/1"],
    );
    assert_eq!(scratch.read("out/1/content/streams/MASTER/1.pdf"), "one");
    assert_eq!(scratch.read("out/id/content/streams/MASTER/ü.tif"), "two");
}

#[test]
fn entries_that_lead_outside_are_named_and_the_others_packed() {
    let scratch = Scratch::new();
    let bad = [
        "../up.pdf",
        "/root.pdf",
        "C:\\drive.pdf",
        "sub/../../far.pdf",
        "id/MASTER/../../../deep.pdf",
    ];
    let entries: Vec<_> = bad
        .into_iter()
        .chain(["good.pdf", "id/MASTER/a.pdf"])
        .map(|name| (name, "x"))
        .collect();
    scratch.zip("in.zip", &entries);
    let output = scratch.run("pack in.zip --to a/b/out", 1);
    assert_contains(
        &output,
        &["up.pdf", "root.pdf", "drive.pdf", "far.pdf", "deep.pdf"],
    );
    assert_eq!(output.matches("[unsafe]").count(), 5);
    assert!(
        scratch
            .tree("")
            .into_keys()
            .all(|path| path == "in.zip" || path.starts_with("a/b/out/good/"))
    );
}

#[test]
fn a_link_in_a_zip_is_refused() {
    let scratch = Scratch::new();
    let mut zip = zip::ZipWriter::new(fs::File::create(scratch.path("in.zip")).unwrap());
    zip.add_symlink(
        "1.pdf",
        "elsewhere.pdf",
        zip::write::SimpleFileOptions::default(),
    )
    .unwrap();
    zip.finish().unwrap();
    scratch.assert_findings("in.zip", &["error unsafe"]);
}

#[test]
fn a_damaged_ambiguous_or_oversized_zip_is_refused() {
    let scratch = Scratch::new();
    let entries = [("1.pdf", "first content"), ("2.pdf", "second content")];
    scratch.zip("in.zip", &entries);
    assert_contains(
        &scratch.run("pack in.zip --to out --max-unpacked 20", 1),
        &["unpacks to 27 B", "--max-unpacked"],
    );
    scratch.write("in.zip.md5", md5("another ZIP"));
    scratch.assert_findings("in.zip", &["error altered in.zip"]);
    scratch.remove("in.zip.md5");

    scratch.patch("in.zip", "first", "worst");
    scratch.assert_findings("in.zip", &["error altered 1.pdf"]);
    scratch.run("pack in.zip --to out", 1);
    assert_eq!(scratch.names("out"), ["2"]);

    scratch.zip("in.zip", &entries);
    scratch.patch("in.zip", "2.pdf", "1.pdf");
    assert_contains(&scratch.run("verify in.zip", 1), &["two entries"]);
    scratch.write("in.zip", &fs::read(scratch.path("in.zip")).unwrap()[..60]);
    assert_contains(&scratch.run("verify in.zip", 1), &["only a part of one"]);
}

#[test]
fn batches_are_not_searched_without_end() {
    let scratch = Scratch::new();
    let entries: Vec<_> = (0..40)
        .map(|depth| (format!("{}id/MASTER/a", "batch/".repeat(depth)), "a"))
        .collect();
    scratch.zip_with(Stored, "in.zip", &entries);
    assert_contains(
        &scratch.run("verify in.zip", 1),
        &["17 valid, 1 invalid", "name it as an input of its own"],
    );
}

#[test]
fn a_deflated_entry_is_read_and_any_damage_to_it_found() {
    let scratch = Scratch::new();
    let content: String = (0..20_000).map(|n| format!("{n} ")).collect();
    scratch.zip_with(Deflated, "in.zip", &[("1.pdf", &content)]);
    scratch.run("pack in.zip --to out", 0);
    assert_eq!(scratch.read("out/1/content/streams/MASTER/1.pdf"), content);
    let sound = fs::read(scratch.path("in.zip")).unwrap();
    // These offsets hit the local header, and the stream's first byte, code tables and middle.
    for place in [1, 35, 40, 20_000] {
        let mut damaged = sound.clone();
        damaged[place] ^= 0xff;
        scratch.write("in.zip", damaged);
        scratch.assert_findings("in.zip", &["error altered 1.pdf"]);
    }
}

#[test]
fn names_are_read_as_old_and_new_tools_on_windows_spell_them() {
    let scratch = Scratch::new();
    let mut zip = rawzip::ZipArchiveWriter::new(fs::File::create(scratch.path("in.zip")).unwrap());
    let unicode = |of: &[u8], name: &str| {
        [&[1][..], &rawzip::crc32(of).to_le_bytes(), name.as_bytes()].concat()
    };
    for (name, field) in [
        (&b"Gr\x94\xe1e.pdf"[..], Vec::new()),
        (b"__.pdf", unicode(b"__.pdf", "潮汐.pdf")),
        (b"renamed.pdf", unicode(b"before.pdf", "before.pdf")),
    ] {
        let id = rawzip::extra_fields::ExtraFieldId::INFO_ZIP_UNICODE_PATH;
        let header = rawzip::Header::default();
        let file = zip
            .new_file(rawzip::path::EntryPath::verbatim(name))
            .extra_field(id, &field, header)
            .unwrap();
        let (mut entry, config) = file.start().unwrap();
        let mut data = config.wrap(&mut entry);
        data.write_all(b"x").unwrap();
        let (_, descriptor) = data.finish().unwrap();
        entry.finish(descriptor).unwrap();
    }
    zip.finish().unwrap();
    scratch.run("pack in.zip --to out", 0);
    assert_eq!(scratch.names("out"), ["Größe", "renamed", "潮汐"]);
}

#[test]
fn an_entry_with_a_password_or_another_method_is_named() {
    let scratch = Scratch::new();
    // In a central header, the flags are at offset 8 and the method at 10. Method 12 is bzip2.
    for (offset, value, named) in [(8, 1, "has a password"), (10, 12, "is compressed by")] {
        scratch.zip("in.zip", &[("1.pdf", "content")]);
        let mut bytes = fs::read(scratch.path("in.zip")).unwrap();
        let directory = memchr::memmem::find(&bytes, b"PK\x01\x02").unwrap();
        bytes[directory + offset] = value;
        scratch.write("in.zip", bytes);
        for command in ["verify in.zip", "pack in.zip --to out"] {
            assert_contains(
                &scratch.run(command, 1),
                &["[unreadable] 1.pdf", named, "ask for a ZIP"],
            );
        }
    }
}

#[test]
fn a_zip_that_is_cut_short_is_not_taken_for_a_zip_among_its_content() {
    let scratch = Scratch::new();
    scratch.zip("inner.zip", &[("1.pdf", "only a supplement")]);
    let inner = fs::read(scratch.path("inner.zip")).unwrap();
    scratch.zip_with(
        Stored,
        "in.zip",
        &[
            ("id/MASTER/data.zip", &inner[..]),
            ("id/MASTER/a.pdf", &[b'a'; 1000]),
        ],
    );
    scratch.write("in.zip", &fs::read(scratch.path("in.zip")).unwrap()[..700]);
    assert_contains(
        &scratch.run("pack in.zip --to out", 1),
        &["only a part of one"],
    );
    assert_eq!(scratch.names("out"), [""; 0]);
}

#[test]
fn a_name_that_is_damaged_in_the_directory_is_not_believed() {
    let scratch = Scratch::new();
    for (offset, byte, named) in [
        (0, b'3', "its own header calls it 123.pdf"),
        (6, b'/', "the name of a folder"),
    ] {
        scratch.zip("in.zip", &[("123.pdf", "content")]);
        let mut bytes = fs::read(scratch.path("in.zip")).unwrap();
        let name = memchr::memmem::rfind(&bytes, b"123.pdf").unwrap();
        bytes[name + offset] = byte;
        scratch.write("in.zip", bytes);
        assert_contains(&scratch.run("pack in.zip --to out", 1), &[named]);
        assert_eq!(scratch.names("out"), [""; 0]);
    }
}

#[test]
fn a_damaged_entry_leaves_no_trace_in_those_after_it() {
    let scratch = Scratch::new();
    let entries: Vec<_> = (10..50)
        .map(|n| (format!("{n}.pdf"), n.to_string().repeat(500)))
        .collect();
    scratch.zip_with(Deflated, "in.zip", &entries);
    let mut bytes = fs::read(scratch.path("in.zip")).unwrap();
    // This byte is near the start of the first entry's deflate stream.
    bytes[36] ^= 0xff;
    scratch.write("in.zip", bytes);
    scratch.assert_findings("in.zip", &["error altered 10.pdf"]);
}

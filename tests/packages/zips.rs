//! ZIPs as inputs.

use std::fs;

use crate::desk::{DC, Desk, assert_has, md5};

fn replace_bytes(desk: &Desk, path: &str, old: &str, new: &str) {
    let mut bytes = fs::read(desk.path(path)).unwrap();
    let places: Vec<_> = memchr::memmem::find_iter(&bytes, old).collect();
    assert!(!places.is_empty());
    places.into_iter().for_each(|start| bytes[start..start + old.len()].copy_from_slice(new.as_bytes()));
    desk.write(path, bytes);
}

#[test]
fn a_zipped_folder_is_read_like_the_folder() {
    let desk = Desk::new();
    let list = format!("{}  1.pdf\n", md5("one"));
    let entries = [("batch\\1.pdf", "one"), ("./batch/id/MASTER/ü.tif", "two"), ("batch/id/dc.xml", DC)];
    desk.zip("in.zip", &[&entries[..], &[("batch/sums.md5", &list), ("__MACOSX/batch/._1.pdf", "")]].concat());
    assert_has(&desk.run("pack in.zip --to out", 0), &["3 B; MD5) -> out/1"]);
    assert_eq!(desk.read("out/1/content/streams/MASTER/1.pdf"), "one");
    assert_eq!(desk.read("out/id/content/streams/MASTER/ü.tif"), "two");
}

#[test]
fn entries_that_lead_outside_are_named_and_the_others_packed() {
    let desk = Desk::new();
    let bad = ["../up.pdf", "/root.pdf", "C:\\drive.pdf", "sub/../../far.pdf", "id/MASTER/../../../deep.pdf"];
    let entries: Vec<_> = bad.into_iter().chain(["good.pdf", "id/MASTER/a.pdf"]).map(|name| (name, "x")).collect();
    desk.zip("in.zip", &entries);
    let said = desk.run("pack in.zip --to a/b/out", 1);
    assert_has(&said, &["up.pdf", "root.pdf", "drive.pdf", "far.pdf", "deep.pdf"]);
    assert_eq!(said.matches("[unsafe]").count(), 5);
    assert!(desk.tree("").into_keys().all(|path| path == "in.zip" || path.starts_with("a/b/out/good/")));
}

#[test]
fn a_link_in_a_zip_is_refused() {
    let desk = Desk::new();
    let mut zip = zip::ZipWriter::new(fs::File::create(desk.path("in.zip")).unwrap());
    zip.add_symlink("1.pdf", "elsewhere.pdf", zip::write::SimpleFileOptions::default()).unwrap();
    zip.finish().unwrap();
    desk.finds("in.zip", &["error unsafe"]);
}

#[test]
fn a_damaged_ambiguous_or_oversized_zip_is_refused() {
    let desk = Desk::new();
    let entries = [("1.pdf", "first content"), ("2.pdf", "second content")];
    desk.zip("in.zip", &entries);
    assert_has(&desk.run("pack in.zip --to out --max-unpacked 20", 1), &["unpacks to 27 B", "--max-unpacked"]);
    desk.write("in.zip.md5", md5("another ZIP"));
    desk.finds("in.zip", &["error altered in.zip"]);
    desk.remove("in.zip.md5");

    replace_bytes(&desk, "in.zip", "first", "worst");
    desk.finds("in.zip", &["error altered 1.pdf"]);
    desk.run("pack in.zip --to out", 1);
    assert_eq!(desk.names("out"), ["2"]);

    desk.zip("in.zip", &entries);
    replace_bytes(&desk, "in.zip", "2.pdf", "1.pdf");
    assert_has(&desk.run("verify in.zip", 1), &["two entries"]);
    desk.write("in.zip", &fs::read(desk.path("in.zip")).unwrap()[..60]);
    assert_has(&desk.run("verify in.zip", 1), &["only a part of one"]);
}

#[test]
fn batches_are_not_searched_without_end() {
    let desk = Desk::new();
    let paths: Vec<_> = (0..40).map(|depth| format!("{}id/MASTER/a", "batch/".repeat(depth))).collect();
    desk.zip("in.zip", &paths.iter().map(|path| (&**path, "a")).collect::<Vec<_>>());
    assert_has(&desk.run("verify in.zip", 1), &["17 valid, 1 invalid", "name it as an input of its own"]);
}

//! Searching, and the page of one repository.

use std::fs;

use crate::host::*;
use crate::site::*;

#[test]
fn titles_are_found_by_their_words_also_after_a_change_and_a_lost_ledger() {
    let host = Host::new(60);
    host.configure(YEARLY);
    host.edit(7, |item| item.set("title", Some("Peat soils")));
    host.run("harvest", 0);
    host.save(7, |item| {
        item.set("title", Some("Ermüdung von <script> Stählen"))
    });
    host.run("harvest", 0);
    for _ in 0..2 {
        let site = Site::start(&host, "");
        let hits = |query: &str| {
            site.get(&format!("object?name={query}"))
                .matches("<article>")
                .count()
        };
        assert_eq!([hits("STAHL+erm%C3%BCd"), hits("ermu%CC%88dung")], [1, 1]);
        assert_eq!(
            [hits("peat"), hits("%22+OR+*+NEAR("), hits("%00"), hits("")],
            [0; 4]
        );
        assert_eq!(hits("study"), 50);
        assert_eq!(hits("study&after=51"), 9);
        assert_eq!(hits("12345"), 50);
        drop(site);
        fs::remove_dir_all(host.path("state")).unwrap();
        host.on("ListRecords", |request, _, reply| {
            *reply = Holdings::default().answer(request)
        });
    }
}

#[test]
fn a_repositorys_page_has_cures_held_updates_months_and_formats() {
    let host = Host::new(3);
    host.configure(&format!(r#"{YEARLY}<limits maxUpdates="0"/>"#));
    host.edit(3, |item| item.set("rights.uri", None));
    let site = Site::with_users(&host);
    for number in [1, 2] {
        host.save(number, |item| item.set("title", Some("Re-indexed")));
    }
    assert_says(&site.act("harvest", "repository=uni"), "the harvest failed");
    let page = site.get("repository?name=uni");
    for part in [
        "2</td><td>metadata changed (title)",
        "Ask the repository to state a licence",
        r#"name="reasons" value="missing-license""#,
        "2 packages in the last 24 months",
        "<td>text/csv</td>",
    ] {
        assert_says(&page, part);
    }
    assert_says(&site.get("repository?name=absent"), "404 Not Found");
}

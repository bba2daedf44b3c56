//! Reads the answer to a PROPFIND (RFC 4918, 9.1).

use percent_encoding::percent_decode_str;

use crate::delivery::destination::interface::NodeKind;
use crate::support::xml::{self, Node};

/// What a server says about the resource that was asked for, and about those directly in it.
#[derive(Debug, PartialEq, Eq)]
pub struct Multistatus {
    pub kind: NodeKind,
    pub members: Vec<(String, NodeKind)>,
}

/// Returns `None` if the server says, inside the multistatus, that the resource does not exist.
pub fn parse(text: &str) -> Result<Option<Multistatus>, String> {
    let not_webdav = || String::from("the answer is not WebDAV's; check the address");
    let document = xml::parse(text.trim_start()).map_err(|_| not_webdav())?;
    let root = document.root_element();
    if !is_named(root, "multistatus") {
        return Err(not_webdav());
    }
    let mut resources = Vec::new();
    for response in root.children().filter(|node| is_named(*node, "response")) {
        let status = response.children().find(|node| is_named(*node, "status"));
        let status = status.and_then(|status| status.text()).unwrap_or_default();
        if !status.contains(" 404") {
            let href = text_below(response, "href").ok_or_else(not_webdav)?;
            resources.push((href.trim_end_matches('/'), kind_in(response)));
        }
    }
    // Behind a proxy, a server's paths may start otherwise than ours. The resource that was asked
    // for is therefore known by having the shortest path.
    resources.sort_by_key(|(href, _)| href.matches('/').count());
    let Some(((_, kind), members)) = resources.split_first() else {
        return Ok(None);
    };
    let members = members.iter().map(|(href, kind)| (name_in(href), *kind));
    Ok(Some(Multistatus {
        kind: *kind,
        members: members.collect(),
    }))
}

fn name_in(href: &str) -> String {
    let encoded = href.rsplit('/').next().unwrap_or_default();
    percent_decode_str(encoded).decode_utf8_lossy().into_owned()
}

fn kind_in(response: Node) -> NodeKind {
    if response
        .descendants()
        .any(|node| is_named(node, "collection"))
    {
        return NodeKind::Folder;
    }
    let size = text_below(response, "getcontentlength").and_then(|size| size.parse().ok());
    NodeKind::File { size }
}

fn text_below<'a>(parent: Node<'a, '_>, name: &str) -> Option<&'a str> {
    let element = parent.descendants().find(|node| is_named(*node, name))?;
    Some(element.text()?.trim())
}

fn is_named(node: Node, name: &str) -> bool {
    node.has_tag_name(("DAV:", name))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn members_are_told_from_their_collection_in_any_order_and_with_any_prefix() {
        let text = r#"<multistatus xmlns="DAV:" xmlns:lp1="DAV:">
            <response><href>https://a.invalid/dav/in/S%C3%BCd%20%231.pdf</href><propstat><prop>
              <lp1:resourcetype/><lp1:getcontentlength> 12 </lp1:getcontentlength>
            </prop></propstat></response>
            <response><href>https://a.invalid/dav/in/</href>
              <propstat><prop><resourcetype><collection/></resourcetype></prop></propstat>
              <propstat><prop><getcontentlength/></prop><status>HTTP/1.1 404</status></propstat>
            </response>
            <response><href>/dav/in/gone</href><status>HTTP/1.1 404 Not Found</status></response>
        </multistatus>"#;
        let expected = Multistatus {
            kind: NodeKind::Folder,
            members: vec![("Süd #1.pdf".into(), NodeKind::File { size: Some(12) })],
        };
        assert_eq!(parse(text), Ok(Some(expected)));
    }

    #[test]
    fn a_login_page_is_no_empty_folder() {
        assert!(parse("<html><body>Please log in</body></html>").is_err());
        assert!(parse("").is_err());
    }
}

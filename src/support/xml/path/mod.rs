//! Path expressions, by which a config says where a site keeps a value: a small subset of XPath.
//!
//! It is written by hand for two reasons. Names are matched without their namespace, so that a
//! config need not declare any, and each error must tell an operator what to write instead.

mod parser;
mod route;

use roxmltree::Node;

use self::route::Route;

/// A checked path expression.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Path {
    expression: String,
    route: Route,
}

impl Path {
    /// Reads `expression`. The error says what is wrong with it and how to write it.
    pub fn parse(expression: &str) -> Result<Self, String> {
        Ok(Self {
            expression: expression.to_owned(),
            route: parser::parse(expression)?,
        })
    }

    /// The expression as it was written.
    pub fn as_str(&self) -> &str {
        &self.expression
    }

    /// The trimmed values that the path leads to from a document's `root`, in document order.
    pub fn select(&self, root: Node) -> Vec<String> {
        self.route.values(root)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const ITEM: &str = r#"<item xmlns="urn:a" xmlns:x="urn:x" id="7">
        <x:title lang="de"> Ebbe <i>und</i> Flut </x:title>
        <title>Tides</title>
        <files>
          <file x:type="simple" type="main" x:href="a.pdf"><kind>text</kind></file>
          <files><file x:href="b.csv"><kind>data</kind></file></files>
          <file type="preview" x:href="c.jpg"/>
        </files>
      </item>"#;

    fn select(expression: &str) -> Vec<String> {
        Path::parse(expression)
            .unwrap()
            .select(crate::support::xml::parse(ITEM).unwrap().root_element())
    }

    #[test]
    fn paths_find_values_in_document_order_whatever_their_namespace() {
        for (expression, expected) in [
            ("title", &["Ebbe und Flut", "Tides"][..]),
            ("/item/dc:title[2]", &["Tides"]),
            ("./title[@lang]/text()", &["Ebbe  Flut"]),
            ("@id", &["7"]),
            ("/title", &[]),
            ("//item/@id", &["7"]),
            ("//files//file/@href", &["a.pdf", "b.csv", "c.jpg"]),
            ("//@href", &["a.pdf", "b.csv", "c.jpg"]),
            ("files/*[1]/@type", &["main"]),
            ("files/*[1]/@x:type", &["simple"]),
        ] {
            assert_eq!(select(expression), expected, "{expression}");
        }
    }

    #[test]
    fn conditions_choose_among_elements() {
        for (condition, expected) in [
            ("@type='main'", &["a.pdf"][..]),
            (" @type != \"main\" ", &["c.jpg"]),
            ("not(@type='preview')", &["a.pdf", "b.csv"]),
            ("kind='data'", &["b.csv"]),
            ("kind[.='text'] and @type", &["a.pdf"]),
            ("contains(@href, '.c')", &["b.csv"]),
            ("starts-with(., 'te')][ends-with(@href,'.pdf')", &["a.pdf"]),
        ] {
            assert_eq!(
                select(&format!("//file[{condition}]/@href")),
                expected,
                "{condition}"
            );
        }
    }

    #[test]
    fn errors_say_where_what_and_how() {
        for (expression, expected) in [
            (
                "",
                "at the end of the path, a name is missing: write a path such as",
            ),
            ("//file/", "at the end of the path, a name is missing"),
            (
                "//a[@b=c]",
                "at character 8 of the path, a quoted value is missing: put the value in straight",
            ),
            ("//a[@b=‘c’]", "straight quotes"),
            ("//a[@b='c", "`'` is missing"),
            ("//a[@b='c'", "`]` is missing"),
            ("//a[0]", "the first element is [1]"),
            ("//a[last()]", "function is not supported"),
            ("//a[//b]", "cannot start with `/`"),
            ("//a[b or c]", "`or` is not supported"),
            ("a | b", "`|` is not supported"),
            (
                "a/../b",
                "at character 3 of the path, `..` and axes are not supported",
            ),
            ("a/parent::b", "axes are not supported"),
            ("a/@b/c", "nothing can follow an attribute"),
            (
                "a b",
                "at character 3 of the path, the path should end here",
            ),
            (&"a[".repeat(100_000), "nested too deeply"),
        ] {
            let error = Path::parse(expression).unwrap_err();
            assert!(error.contains(expected), "{error}");
        }
    }

    const EXPRESSIONS: &str =
        r#"(file|title|not\(|contains\(|text\(\)| and |[/@.*:,1ü'"=!)\[\] ]){0,12}"#;

    proptest! {
        #![proptest_config(crate::support::seeded())]

        #[test]
        fn any_expression_is_refused_with_a_place_or_runs(
            expression in EXPRESSIONS
        ) {
            match Path::parse(&expression) {
                Ok(path) => prop_assert!(select(path.as_str()).len() <= ITEM.len()),
                Err(error) => prop_assert!(error.starts_with("at ")),
            }
        }
    }
}

//! Path expressions, by which a config says where a site keeps a value: a small subset of XPath.
//!
//! Names are matched without their namespace, so that a config need not declare any.

use roxmltree::Node;

use crate::support::xml::NodeExt;

/// Conditions within conditions are parsed by recursion, which needs a bound.
const MAX_NESTING: usize = 8;

/// A checked path expression.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Path {
    expression: String,
    route: Route,
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Route {
    /// It starts above the root element instead of at it.
    absolute: bool,
    steps: Vec<Step>,
    end: End,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Step {
    /// `//`: the elements reached so far, and all below them.
    Descend,
    /// The children of this name, or of any, that meet the conditions.
    Child(Option<String>, Vec<Condition>),
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum End {
    Content,
    OwnText,
    Attribute { name: String, prefixed: bool },
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Condition {
    Position(usize),
    Exists(Route),
    Compare(Route, Comparison, String),
    Not(Box<Condition>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Comparison {
    Equal,
    Unequal,
    Contains,
    StartsWith,
    EndsWith,
}

impl Path {
    /// The error says what is wrong with `expression` and how to write it.
    pub fn parse(expression: &str) -> Result<Self, String> {
        let mut parser = Parser {
            expression,
            rest: expression,
            nesting: 0,
        };
        let route = parser.route()?;
        if parser.eat("|") {
            return Err(parser.error(
                "`|` is not supported",
                "give each path a <mapping> of its own",
            ));
        }
        if !parser.rest.is_empty() {
            return Err(parser.error(
                "the path should end here",
                "separate steps with `/`, as in //file/@href",
            ));
        }
        Ok(Self {
            expression: expression.to_owned(),
            route,
        })
    }

    /// The expression as it was written.
    pub fn as_str(&self) -> &str {
        &self.expression
    }

    /// The trimmed values that the path leads to from a document's `root` element, in document order.
    pub fn select(&self, root: Node) -> Vec<String> {
        self.route.values(root)
    }
}

impl Route {
    fn values(&self, from: Node) -> Vec<String> {
        let mut nodes = vec![if self.absolute {
            from.document().root()
        } else {
            from
        }];
        for step in &self.steps {
            nodes = match step {
                Step::Descend => descend(&nodes),
                Step::Child(name, conditions) => nodes
                    .iter()
                    .flat_map(|parent| children(*parent, name.as_deref(), conditions))
                    .collect(),
            };
            nodes.sort_unstable_by_key(|node| node.id().get());
        }
        nodes
            .into_iter()
            .filter_map(|node| self.end.value(node))
            .collect()
    }
}

/// Each node at or below `nodes` once, even if some of them lie inside others.
fn descend<'a, 'input>(nodes: &[Node<'a, 'input>]) -> Vec<Node<'a, 'input>> {
    let mut all: Vec<Node> = Vec::new();
    for node in nodes {
        if all
            .last()
            .is_none_or(|last| last.id().get() < node.id().get())
        {
            all.extend(
                node.descendants()
                    .filter(|node| node.is_element() || node.is_root()),
            );
        }
    }
    all
}

fn children<'a, 'input>(
    parent: Node<'a, 'input>,
    name: Option<&str>,
    conditions: &[Condition],
) -> Vec<Node<'a, 'input>> {
    let mut nodes: Vec<_> = parent
        .elements()
        .filter(|child| name.is_none_or(|name| child.name() == name))
        .collect();
    for condition in conditions {
        let mut position = 0;
        nodes.retain(|node| {
            position += 1;
            condition.holds(*node, position)
        });
    }
    nodes
}

impl End {
    fn value(&self, node: Node) -> Option<String> {
        let text: String = match self {
            Self::Content => node
                .descendants()
                .filter(Node::is_text)
                .filter_map(|node| node.text())
                .collect(),
            Self::OwnText => node
                .children()
                .filter(Node::is_text)
                .filter_map(|node| node.text())
                .collect(),
            // `@type` prefers `type` to `xlink:type`; `@xlink:type` the other way round.
            Self::Attribute { name, prefixed } => {
                let named = node
                    .attributes()
                    .filter(|attribute| attribute.name() == name);
                named
                    .min_by_key(|attribute| attribute.namespace().is_some() != *prefixed)?
                    .value()
                    .to_owned()
            }
        };
        let text = text.trim();
        (*self != Self::OwnText || !text.is_empty()).then(|| text.to_owned())
    }
}

impl Condition {
    fn holds(&self, node: Node, position: usize) -> bool {
        match self {
            Self::Position(wanted) => position == *wanted,
            Self::Exists(route) => !route.values(node).is_empty(),
            Self::Not(condition) => !condition.holds(node, position),
            Self::Compare(route, comparison, text) => {
                route.values(node).iter().any(|value| match comparison {
                    Comparison::Equal => value == text,
                    Comparison::Unequal => value != text,
                    Comparison::Contains => value.contains(text),
                    Comparison::StartsWith => value.starts_with(text),
                    Comparison::EndsWith => value.ends_with(text),
                })
            }
        }
    }
}

struct Parser<'a> {
    expression: &'a str,
    rest: &'a str,
    nesting: usize,
}

impl<'a> Parser<'a> {
    fn error(&self, problem: &str, advice: &str) -> String {
        let place = match self.rest.trim_start() {
            "" => "at the end of the path".to_owned(),
            rest => format!(
                "at character {} of the path",
                self.expression[..self.expression.len() - rest.len()]
                    .chars()
                    .count()
                    + 1
            ),
        };
        format!("{place}, {problem}: {advice}")
    }

    /// Skips white space, then `token` if it comes next.
    fn eat(&mut self, token: &str) -> bool {
        self.rest = self.rest.trim_start();
        self.rest
            .strip_prefix(token)
            .map(|rest| self.rest = rest)
            .is_some()
    }

    fn expect(&mut self, token: &str, advice: &str) -> Result<(), String> {
        if self.eat(token) {
            Ok(())
        } else {
            Err(self.error(&format!("`{token}` is missing"), advice))
        }
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let (taken, rest) = self
            .rest
            .split_at(self.rest.find(|c| !wanted(c)).unwrap_or(self.rest.len()));
        self.rest = rest;
        taken
    }

    /// A local name, and whether it had a prefix.
    fn name(&mut self) -> Result<(String, bool), String> {
        self.rest = self.rest.trim_start();
        let start = self.rest;
        let name = self.take_while(|c| c.is_alphanumeric() || matches!(c, '_' | '-' | '.' | ':'));
        let (prefix, local) = name.split_once(':').unwrap_or(("", name));
        let (problem, advice) = if name.starts_with("..") || name.contains("::") {
            (
                "`..` and axes are not supported",
                "go down only, and test on the way, as in //file[kind='main']/url",
            )
        } else if self.rest.starts_with('(') {
            (
                "this function is not supported here",
                "there is text(), and in [ ] also contains, starts-with, ends-with and not",
            )
        } else if !local.starts_with(|c: char| c.is_alphabetic() || c == '_') || local.contains(':')
        {
            (
                "a name is missing",
                "write a path such as //title, files/file/@href or //field[@name='title']",
            )
        } else {
            return Ok((local.to_owned(), !prefix.is_empty()));
        };
        self.rest = start;
        Err(self.error(problem, advice))
    }

    fn route(&mut self) -> Result<Route, String> {
        let absolute = self.rest.trim_start().starts_with('/');
        if absolute && self.nesting > 0 {
            return Err(self.error(
                "a condition cannot start with `/`",
                "it looks down from its element, as in [kind='main']",
            ));
        }
        let mut route = Route {
            absolute,
            steps: Vec::new(),
            end: End::Content,
        };
        let mut first = !absolute;
        loop {
            if !std::mem::take(&mut first) {
                if self.eat("//") {
                    route.steps.push(Step::Descend);
                } else if !self.eat("/") {
                    return Ok(route);
                }
            }
            if self.eat("@") {
                let (name, prefixed) = self.name()?;
                route.end = End::Attribute { name, prefixed };
            } else if self.eat("text()") {
                route.end = End::OwnText;
            } else {
                if self.rest.starts_with("..") || !self.eat(".") {
                    route.steps.push(self.child()?);
                }
                continue;
            }
            if self.rest.trim_start().starts_with(['/', '[']) {
                return Err(self.error(
                    "nothing can follow an attribute or text()",
                    "put conditions first, as in file[@type='pdf']/@href",
                ));
            }
            return Ok(route);
        }
    }

    fn child(&mut self) -> Result<Step, String> {
        let name = if self.eat("*") {
            None
        } else {
            Some(self.name()?.0)
        };
        let mut conditions = Vec::new();
        while self.eat("[") {
            conditions.push(self.condition()?);
            while self.eat("and ") {
                conditions.push(self.condition()?);
            }
            if self.rest.starts_with("or ") {
                return Err(self.error(
                    "`or` is not supported",
                    "give each case a <mapping> of its own",
                ));
            }
            self.expect("]", "a condition looks like [@name='title']")?;
        }
        Ok(Step::Child(name, conditions))
    }

    fn condition(&mut self) -> Result<Condition, String> {
        if self.nesting == MAX_NESTING {
            return Err(self.error(
                "conditions are nested too deeply",
                "put them side by side, as in a[b][c]",
            ));
        }
        self.nesting += 1;
        let condition = self.test();
        self.nesting -= 1;
        condition
    }

    fn test(&mut self) -> Result<Condition, String> {
        if self.eat("not(") {
            let inner = self.condition()?;
            self.expect(")", "write not(@type) or not(@type='preview')")?;
            return Ok(Condition::Not(Box::new(inner)));
        }
        if self.rest.starts_with(|c: char| c.is_ascii_digit()) {
            return match self.take_while(|c| c.is_ascii_digit()).parse() {
                Ok(position @ 1..) => Ok(Condition::Position(position)),
                _ => Err(self.error("there is no such position", "the first element is [1]")),
            };
        }
        let functions = [
            ("contains(", Comparison::Contains),
            ("starts-with(", Comparison::StartsWith),
            ("ends-with(", Comparison::EndsWith),
        ];
        if let Some((function, comparison)) = functions
            .into_iter()
            .find(|(function, _)| self.eat(function))
        {
            let advice = format!("write {function}., 'text') or {function}@href, 'text')");
            let route = self.route()?;
            self.expect(",", &advice)?;
            let text = self.literal()?;
            self.expect(")", &advice)?;
            return Ok(Condition::Compare(route, comparison, text));
        }
        let route = self.route()?;
        match [("=", Comparison::Equal), ("!=", Comparison::Unequal)]
            .into_iter()
            .find(|(sign, _)| self.eat(sign))
        {
            Some((_, comparison)) => Ok(Condition::Compare(route, comparison, self.literal()?)),
            None => Ok(Condition::Exists(route)),
        }
    }

    fn literal(&mut self) -> Result<String, String> {
        let advice = "put the value in straight quotes, as in [@name='title']";
        let Some(quote) = ["'", "\""].into_iter().find(|quote| self.eat(quote)) else {
            return Err(self.error("a quoted value is missing", advice));
        };
        let text = self.take_while(|c| !quote.starts_with(c));
        self.expect(quote, advice)?;
        Ok(text.to_owned())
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
                "at character 8 of the path, a quoted value is missing: put the value in straight quotes",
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

    proptest! {
        #[test]
        fn any_expression_is_refused_with_a_place_or_runs(
            expression in r#"(file|title|not\(|contains\(|text\(\)| and |[/@.*:,1ü'"=!)\[\] ]){0,12}"#
        ) {
            match Path::parse(&expression) {
                Ok(path) => prop_assert!(select(path.as_str()).len() <= ITEM.len()),
                Err(error) => prop_assert!(error.starts_with("at ")),
            }
        }
    }
}

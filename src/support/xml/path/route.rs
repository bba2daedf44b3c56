//! A parsed path expression, and its evaluation.

use roxmltree::Node;

use crate::support::xml::NodeExt;

/// The steps to some elements, and the part of each that is the value.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Route {
    /// Whether the route starts above the root element instead of at it.
    pub absolute: bool,
    pub steps: Vec<Step>,
    pub part: ValuePart,
}

/// A move from some elements to others.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Step {
    /// `//`: the elements reached so far, and all below them.
    Descend,
    /// The children of this name, or of any, that meet the conditions.
    Child(Option<String>, Vec<Condition>),
}

/// The part of an element that is taken: all text in it, its `text()`, or an `@attribute`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ValuePart {
    Content,
    OwnText,
    Attribute { name: String, prefixed: bool },
}

/// What stands in square brackets.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Condition {
    Position(usize),
    Exists(Route),
    Compare(Route, Comparison, String),
    Not(Box<Condition>),
}

/// How a value is compared with a quoted text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Equal,
    Unequal,
    Contains,
    StartsWith,
    EndsWith,
}

impl Route {
    /// The trimmed values that the route leads to from the element `from`, in document order.
    pub fn values(&self, from: Node) -> Vec<String> {
        let start = if self.absolute {
            from.document().root()
        } else {
            from
        };
        let mut nodes = vec![start];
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
            .filter_map(|node| self.part.of(node))
            .collect()
    }
}

/// Each node at or below `nodes` once, even if some of them lie inside others.
fn descend<'a, 'input>(nodes: &[Node<'a, 'input>]) -> Vec<Node<'a, 'input>> {
    let mut all: Vec<Node> = Vec::new();
    for node in nodes {
        // Ids follow document order, so a node up to the last one taken has been taken too.
        let is_taken = all
            .last()
            .is_some_and(|last| node.id().get() <= last.id().get());
        if !is_taken {
            let below = node.descendants();
            all.extend(below.filter(|node| node.is_element() || node.is_root()));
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
    // As in XPath, a position counts among the nodes that the conditions before it have left.
    for condition in conditions {
        let mut position = 0;
        nodes.retain(|node| {
            position += 1;
            condition.is_met(*node, position)
        });
    }
    nodes
}

impl ValuePart {
    fn of(&self, node: Node) -> Option<String> {
        match self {
            Self::Content => Some(text_of(node.descendants())),
            Self::OwnText => {
                let text = text_of(node.children());
                (!text.is_empty()).then_some(text)
            }
            // `@type` prefers `type` to `xlink:type`, and `@xlink:type` the other way round.
            Self::Attribute { name, prefixed } => {
                let attribute = node
                    .attributes()
                    .filter(|attribute| attribute.name() == name)
                    .min_by_key(|attribute| attribute.namespace().is_some() != *prefixed)?;
                Some(attribute.value().trim().to_owned())
            }
        }
    }
}

fn text_of<'a, 'input: 'a>(nodes: impl Iterator<Item = Node<'a, 'input>>) -> String {
    let texts = nodes.filter(Node::is_text).filter_map(|node| node.text());
    texts.collect::<String>().trim().to_owned()
}

impl Condition {
    fn is_met(&self, node: Node, position: usize) -> bool {
        match self {
            Self::Position(wanted) => position == *wanted,
            Self::Exists(route) => !route.values(node).is_empty(),
            Self::Not(condition) => !condition.is_met(node, position),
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

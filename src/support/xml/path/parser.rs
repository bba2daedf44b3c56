//! Reads a path expression by recursive descent.

use super::route::{Comparison, Condition, Route, Step, ValuePart};

/// Conditions within conditions are parsed by recursion, which needs a bound.
const MAX_NESTING: usize = 8;

/// Reads a whole expression. The error names the place, the problem and what to write.
pub fn parse(expression: &str) -> Result<Route, String> {
    let mut parser = PathParser {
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
    Ok(route)
}

struct PathParser<'a> {
    expression: &'a str,
    rest: &'a str,
    nesting: usize,
}

impl<'a> PathParser<'a> {
    fn error(&self, problem: &str, advice: &str) -> String {
        let rest = self.rest.trim_start();
        if rest.is_empty() {
            return format!("at the end of the path, {problem}: {advice}");
        }
        let position = self.expression.chars().count() - rest.chars().count() + 1;
        format!("at character {position} of the path, {problem}: {advice}")
    }

    /// Skips white space, then `token` if it comes next, and says whether it did.
    fn eat(&mut self, token: &str) -> bool {
        self.rest = self.rest.trim_start();
        let Some(rest) = self.rest.strip_prefix(token) else {
            return false;
        };
        self.rest = rest;
        true
    }

    fn expect(&mut self, token: &str, advice: &str) -> Result<(), String> {
        if self.eat(token) {
            Ok(())
        } else {
            Err(self.error(&format!("`{token}` is missing"), advice))
        }
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let end = self.rest.find(|c| !wanted(c)).unwrap_or(self.rest.len());
        let (taken, rest) = self.rest.split_at(end);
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
        let mut steps = Vec::new();
        let mut part = ValuePart::Content;
        if absolute {
            self.separator(&mut steps);
        }
        loop {
            if let Some(last) = self.value_part()? {
                part = last;
                break;
            }
            let stays_in_place = !self.rest.starts_with("..") && self.eat(".");
            if !stays_in_place {
                steps.push(self.child()?);
            }
            if !self.separator(&mut steps) {
                break;
            }
        }
        Ok(Route {
            absolute,
            steps,
            part,
        })
    }

    /// Reads `/` or `//`, and says whether there was one. `//` is a step of its own.
    fn separator(&mut self, steps: &mut Vec<Step>) -> bool {
        if self.eat("//") {
            steps.push(Step::Descend);
            return true;
        }
        self.eat("/")
    }

    /// Reads `@name` or `text()`, which end a route.
    fn value_part(&mut self) -> Result<Option<ValuePart>, String> {
        let part = if self.eat("@") {
            let (name, prefixed) = self.name()?;
            ValuePart::Attribute { name, prefixed }
        } else if self.eat("text()") {
            ValuePart::OwnText
        } else {
            return Ok(None);
        };
        if self.rest.trim_start().starts_with(['/', '[']) {
            return Err(self.error(
                "nothing can follow an attribute or text()",
                "put conditions first, as in file[@type='pdf']/@href",
            ));
        }
        Ok(Some(part))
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
        let condition = self.condition_content();
        self.nesting -= 1;
        condition
    }

    fn condition_content(&mut self) -> Result<Condition, String> {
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
        for (function, comparison) in functions {
            if self.eat(function) {
                let advice = format!("write {function}., 'text') or {function}@href, 'text')");
                let route = self.route()?;
                self.expect(",", &advice)?;
                let text = self.literal()?;
                self.expect(")", &advice)?;
                return Ok(Condition::Compare(route, comparison, text));
            }
        }
        let route = self.route()?;
        let comparison = if self.eat("=") {
            Comparison::Equal
        } else if self.eat("!=") {
            Comparison::Unequal
        } else {
            return Ok(Condition::Exists(route));
        };
        Ok(Condition::Compare(route, comparison, self.literal()?))
    }

    fn literal(&mut self) -> Result<String, String> {
        let advice = "put the value in straight quotes, as in [@name='title']";
        let quote = if self.eat("'") {
            "'"
        } else if self.eat("\"") {
            "\""
        } else {
            return Err(self.error("a quoted value is missing", advice));
        };
        let text = self.take_while(|c| !quote.starts_with(c));
        self.expect(quote, advice)?;
        Ok(text.to_owned())
    }
}

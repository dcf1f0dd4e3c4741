//! YAML, and so JSON too, as a tree that knows its lines.
//!
//! The parser's own tree has no lines, and copies what an alias stands for without limit.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use yaml_rust2::parser::{Event, Parser};
use yaml_rust2::scanner::TScalarStyle;

/// The most levels of lists and maps, with aliases followed.
const MAX_DEPTH: usize = 64;
/// The most values that all aliases of a file may stand for.
const MAX_ALIASED: usize = 1_000_000;

/// The tags that a number in a YAML file may have, and what each multiplies it by.
const UNITS: [(&str, f64); 8] = [
    ("float", 1.0),
    ("int", 1.0),
    ("radians", 1.0),
    ("degrees", std::f64::consts::PI / 180.0),
    ("meters", 1.0),
    ("millimeters", 0.001),
    ("foot", 0.3048),
    ("inches", 0.0254),
];

/// One value. An alias shares the node of its anchor.
#[derive(Debug)]
pub(super) struct Node {
    pub line: usize,
    pub content: Content,
    /// The values in it, and its levels, with aliases followed.
    size: usize,
    depth: usize,
}

#[derive(Debug)]
pub(super) enum Content {
    Scalar { text: String, is_quoted: bool, tag: Option<String> },
    List(Vec<Rc<Node>>),
    Map(Vec<(Rc<Node>, Rc<Node>)>),
}

impl Node {
    pub fn text(&self) -> Option<&str> {
        if let Content::Scalar { text, .. } = &self.content { Some(text) } else { None }
    }

    /// Whether it is `null`, `~` or nothing at all.
    pub fn is_null(&self) -> bool {
        matches!(&self.content, Content::Scalar { text, is_quoted: false, .. } if ["", "~", "null"].contains(&&**text))
    }

    /// Its keys and values, if it is a map. Those that `<<` merges in come last.
    pub fn entries(&self) -> &[(Rc<Node>, Rc<Node>)] {
        if let Content::Map(entries) = &self.content { entries } else { &[] }
    }

    /// The value under a key, unless that is null.
    pub fn get(&self, key: &str) -> Option<&Node> {
        let entry = self.entries().iter().find(|entry| entry.0.text() == Some(key))?;
        Some(&*entry.1).filter(|value| !value.is_null())
    }

    pub fn required(&self, key: &str) -> Result<&Node, String> {
        self.get(key).ok_or_else(|| self.fault(&format!("`{key}` is missing")))
    }

    /// Refuses what is not a map, or has another key than these.
    pub fn check_keys(&self, known: &[&str]) -> Result<(), String> {
        let unknown = self
            .entries()
            .iter()
            .map(|entry| &*entry.0)
            .find(|key| !key.text().is_some_and(|key| known.contains(&key)));
        let expected = || format!("here a map may have {}", known.join(", "));
        match unknown {
            Some(key) => {
                Err(key.fault(&format!("`{:.40}` is not supported; {}", key.text().unwrap_or_default(), expected())))
            }
            None if matches!(self.content, Content::Map(_)) => Ok(()),
            None => Err(self.fault(&format!("this is no map; {}", expected()))),
        }
    }

    /// Its items, if it is a list.
    pub fn items(&self) -> &[Rc<Node>] {
        if let Content::List(items) = &self.content { items } else { &[] }
    }

    pub fn flag(&self) -> Result<bool, String> {
        match self.text() {
            Some("true" | "True" | "1") => Ok(true),
            Some("false" | "False" | "0") => Ok(false),
            _ => Err(self.fault("this needs true or false")),
        }
    }

    /// The items of the list under a key. There are none if the key is missing.
    pub fn list(&self, key: &str) -> Result<&[Rc<Node>], String> {
        match self.get(key) {
            None => Ok(&[]),
            Some(Node { content: Content::List(items), .. }) => Ok(items),
            Some(other) => Err(other.fault(&format!("`{key}` is not a list"))),
        }
    }

    /// What its tag, such as `!degrees`, multiplies a number by.
    pub fn unit(&self) -> Result<f64, String> {
        let Content::Scalar { tag: Some(tag), .. } = &self.content else { return Ok(1.0) };
        let unit = UNITS.iter().find(|unit| unit.0 == tag).map(|unit| unit.1);
        unit.ok_or_else(|| self.fault(&format!("the tag !{tag:.40} is not supported")))
    }

    pub fn number(&self) -> Result<f64, String> {
        let text = self.text().ok_or_else(|| self.fault("a list or map stands where a number belongs"))?;
        let hint = if text == "..." { "; `ros2 topic echo` cuts long lists short without --full-length" } else { "" };
        let number = text.parse().ok().filter(|number: &f64| number.is_finite());
        Ok(number.ok_or_else(|| self.fault(&format!("\"{text:.40}\" is not a finite number{hint}")))? * self.unit()?)
    }

    pub fn fault(&self, cause: &str) -> String {
        format!("line {}: {cause}", self.line)
    }
}

/// A list or map that has begun.
struct Open {
    line: usize,
    anchor: usize,
    is_map: bool,
    items: Vec<Rc<Node>>,
}

impl Open {
    fn close(self) -> Result<Node, String> {
        let Self { line, is_map, items, .. } = self;
        let size = 1 + items.iter().map(|item| item.size).sum::<usize>();
        let depth = 1 + items.iter().map(|item| item.depth).max().unwrap_or(0);
        if !is_map {
            return Ok(Node { line, content: Content::List(items), size, depth });
        }
        let (mut entries, mut merged, mut keys) = (Vec::new(), Vec::new(), rustc_hash::FxHashSet::default());
        for [key, value] in items.as_chunks().0 {
            match (key.text(), &value.content) {
                (Some("<<"), Content::List(maps)) => merged.extend(maps.iter().flat_map(|map| map.entries())),
                (Some("<<"), _) => merged.extend(value.entries()),
                (Some(text), _) if !keys.insert(text) => return Err(key.fault(&format!("`{text:.40}` is there twice"))),
                _ => entries.push((key.clone(), value.clone())),
            }
        }
        entries.extend(merged.into_iter().filter(|entry| entry.0.text().is_none_or(|key| keys.insert(key))).cloned());
        Ok(Node { line, content: Content::Map(entries), size, depth })
    }
}

/// The documents of a file that are not empty.
pub(super) fn parse(text: &str) -> Result<Vec<Rc<Node>>, String> {
    let (mut parser, mut open, mut documents) = (Parser::new_from_str(text), Vec::<Open>::new(), Vec::new());
    let (mut anchors, mut aliased) = (FxHashMap::<usize, Rc<Node>>::default(), 0);
    loop {
        let (event, mark) = parser.next_token().map_err(|error| {
            format!("line {}: it is not whole, well-formed YAML or JSON: {}", error.marker().line(), error.info())
        })?;
        let (line, is_map) = (mark.line(), matches!(event, Event::MappingStart(..)));
        let too_deep = || format!("line {line}: lists and maps are nested more than {MAX_DEPTH} deep");
        let (node, anchor) = match event {
            Event::StreamEnd => return Ok(documents),
            Event::Scalar(text, style, anchor, tag) => {
                let (is_quoted, tag, size) =
                    (style != TScalarStyle::Plain, tag.map(|tag| tag.suffix), 1 + text.len() / 64);
                (Rc::new(Node { line, content: Content::Scalar { text, is_quoted, tag }, size, depth: 0 }), anchor)
            }
            Event::Alias(anchor) => {
                let node = anchors.get(&anchor).ok_or_else(|| format!("line {line}: an alias is within its anchor"))?;
                aliased += node.size;
                if aliased > MAX_ALIASED {
                    return Err(format!("line {line}: the aliases stand for more than {MAX_ALIASED} values"));
                }
                (node.clone(), 0)
            }
            Event::SequenceStart(..) | Event::MappingStart(..) if open.len() == MAX_DEPTH => return Err(too_deep()),
            Event::SequenceStart(anchor, _) | Event::MappingStart(anchor, _) => {
                open.push(Open { line, anchor, is_map, items: Vec::new() });
                continue;
            }
            Event::SequenceEnd | Event::MappingEnd => {
                let Some(ended @ Open { anchor, .. }) = open.pop() else { continue };
                (Rc::new(ended.close()?), anchor)
            }
            _ => continue,
        };
        if node.depth > MAX_DEPTH {
            return Err(too_deep());
        } else if anchor != 0 {
            anchors.insert(anchor, node.clone());
        }
        match open.last_mut() {
            Some(outer) => outer.items.push(node),
            None => documents.extend(Some(node).filter(|node| !node.is_null())),
        }
    }
}

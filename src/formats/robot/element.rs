//! The XML of robot descriptions, read as leniently as urdfdom reads it.
//!
//! A prefix is part of a name and needs no declaration, a comment may hold `--`, and a DOCTYPE is passed
//! over. No entity is expanded.

use std::sync::Arc;

use quick_xml::events::{BytesStart, Event};

/// The most levels of nested elements.
const MAX_NESTING: usize = 300;
/// The most attributes of one element.
const MAX_ATTRIBUTES: usize = 1000;

#[derive(Clone, Debug, Default)]
pub(crate) struct Element {
    pub tag: String,
    pub attributes: Vec<(String, String)>,
    pub children: Vec<Element>,
    /// All the text that is directly in it.
    pub text: String,
    pub line: usize,
    /// The file that it came from, if another included that.
    pub file: Option<Arc<str>>,
    /// The title of the outermost named element round it, other than the root.
    pub within: Option<Arc<str>>,
}

impl Element {
    /// Parses a document. `file` is what faults call it, if the error that they go into does not name it.
    pub fn parse(text: &str, file: Option<Arc<str>>) -> Result<Self, String> {
        let mut reader = quick_xml::Reader::from_str(text);
        (reader.config_mut().allow_dangling_amp, reader.config_mut().expand_empty_elements) = (true, true);
        let (mut open, mut root, mut has_entities) = (Vec::<Self>::new(), None, false);
        let (mut line, mut counted) = (1, 0);
        loop {
            let position = (reader.buffer_position() as usize).clamp(counted, text.len());
            line += text.as_bytes()[counted..position].iter().filter(|&&byte| byte == b'\n').count();
            counted = position;
            let malformed = |cause: String| format!("line {line}: it is not whole, well-formed XML: {cause:.200}");
            match reader.read_event().map_err(|error| malformed(error.to_string()))? {
                Event::Start(_) if root.is_some() => return Err(malformed("an element follows the root".into())),
                Event::Start(_) if open.len() == MAX_NESTING => {
                    return Err(format!("line {line}: its elements are nested more than {MAX_NESTING} deep"));
                }
                Event::Start(start) => {
                    let attributes =
                        attributes(&start, has_entities).map_err(|cause| format!("line {line}: {cause}"))?;
                    open.push(Self {
                        tag: start.name().0.into(),
                        attributes,
                        line,
                        file: file.clone(),
                        ..Self::default()
                    });
                }
                Event::End(_) => match (open.pop(), open.last_mut()) {
                    (Some(ended), Some(outer)) => outer.children.push(ended),
                    (ended, _) => root = ended,
                },
                Event::Text(text) => open.last_mut().into_iter().for_each(|outer| outer.text.push_str(&text)),
                Event::GeneralRef(name) => {
                    let text = unescape(&format!("&{};", &*name), has_entities);
                    let text = text.map_err(|cause| format!("line {line}: {cause}"))?;
                    open.last_mut().into_iter().for_each(|outer| outer.text.push_str(&text));
                }
                Event::DocType(declarations) => has_entities |= declarations.contains("<!ENTITY"),
                Event::Eof => {
                    let unclosed =
                        open.last().map(|last| format!("<{}> of line {} is not closed", last.tag, last.line));
                    let root = root.ok_or_else(|| malformed(unclosed.unwrap_or_else(|| "it has no element".into())))?;
                    return Ok(root.with_ancestors_named());
                }
                _ => {}
            }
        }
    }

    /// Fills in `within`, for a root.
    pub fn with_ancestors_named(mut self) -> Self {
        let mut open: Vec<_> = self.children.iter_mut().map(|child| (child, None)).collect();
        while let Some((element, within)) = open.pop() {
            element.within.clone_from(&within);
            let within = within.or_else(|| element.attribute("name").map(|_| element.title().into()));
            open.extend(element.children.iter_mut().map(|child| (child, within.clone())));
        }
        self
    }

    pub fn attribute(&self, key: &str) -> Option<&str> {
        self.attributes.iter().find(|attribute| attribute.0 == key).map(|attribute| &*attribute.1)
    }

    /// An attribute that must be there, and not be empty.
    pub fn required(&self, key: &str) -> Result<&str, String> {
        self.attribute(key).filter(|text| !text.is_empty()).ok_or_else(|| self.fault(&format!("has no {key}")))
    }

    /// An attribute of `N` finite numbers. It must be there unless it has a `default`.
    pub fn numbers<const N: usize>(&self, key: &str, default: Option<[f64; N]>) -> Result<[f64; N], String> {
        let Some(text) = self.attribute(key) else {
            return default.ok_or_else(|| self.fault(&format!("has no {key}")));
        };
        let numbers: Option<Vec<f64>> =
            text.split_whitespace().map(|word| word.parse().ok().filter(|number: &f64| number.abs() < 1e30)).collect();
        numbers
            .and_then(|numbers| numbers.try_into().ok())
            .ok_or_else(|| self.fault(&format!("has {key}=\"{text:.60}\", which is not {N} finite numbers")))
    }

    pub fn all<'a>(&'a self, tag: &'a str) -> impl Iterator<Item = &'a Self> {
        self.children.iter().filter(move |child| child.tag == tag)
    }

    pub fn first(&self, tag: &str) -> Option<&Self> {
        self.children.iter().find(|child| child.tag == tag)
    }

    /// The first child of this tag, which must be there.
    pub fn child(&self, tag: &str) -> Result<&Self, String> {
        self.first(tag).ok_or_else(|| self.fault(&format!("has no <{tag}>")))
    }

    /// Itself and all that is in it, in the order of the file.
    pub fn descendants(&self) -> impl Iterator<Item = &Self> {
        let mut open = vec![self];
        std::iter::from_fn(move || open.pop().inspect(|next| open.extend(next.children.iter().rev())))
    }

    fn title(&self) -> String {
        let tag = self.tag.strip_prefix("xacro:").unwrap_or(&self.tag);
        self.attribute("name")
            .map_or_else(|| format!("<{tag:.60}>"), |name| format!("<{tag:.60} name={:?}>", format!("{name:.100}")))
    }

    pub fn place(&self) -> String {
        format!("line {}{}", self.line, self.file.as_ref().map(|file| format!(" of {file}")).unwrap_or_default())
    }

    /// A message that names it, its line, and the outermost named element round it.
    pub fn fault(&self, cause: &str) -> String {
        let within = self.within.as_ref().map(|outer| format!(" in {outer}")).unwrap_or_default();
        format!("{}: {}{within} {cause}", self.place(), self.title())
    }
}

fn attributes(start: &BytesStart, has_entities: bool) -> Result<Vec<(String, String)>, String> {
    let mut found = Vec::new();
    for attribute in start.attributes() {
        let attribute = attribute.map_err(|error| format!("it is not whole, well-formed XML: {error}"))?;
        if found.len() == MAX_ATTRIBUTES {
            return Err(format!("an element has more than {MAX_ATTRIBUTES} attributes"));
        }
        let spaced = attribute.value.replace(['\t', '\n', '\r'], " ");
        found.push((attribute.key.0.into(), unescape(&spaced, has_entities)?));
    }
    Ok(found)
}

/// A stray `&` stays as it is. In a file that declares entities it may stand for anything, and is refused.
fn unescape(text: &str, has_entities: bool) -> Result<String, String> {
    match quick_xml::escape::unescape(text) {
        Ok(plain) => Ok(plain.into_owned()),
        Err(_) if has_entities => Err(format!("\"{text:.60}\" has an entity, and entities are never expanded")),
        Err(_) => Ok(text.into()),
    }
}

//! What the readers of XML formats share.

use roxmltree::{Document, Node, ParsingOptions};

/// The most levels of nested elements. The parser calls itself for each.
const MAX_NESTING: usize = 300;

/// Parses a document whose root element is `root`.
pub(super) fn parse<'a>(text: &'a str, root: &str) -> Result<Document<'a>, String> {
    check_nesting(text)?;
    // An editor may leave blank lines before the declaration, which are not allowed there.
    let text = if text.trim_start().starts_with("<?xml") { text.trim_start() } else { text };
    // Drawing programs write a document type. No file that it names is opened.
    let options = ParsingOptions { allow_dtd: root == "svg", ..ParsingOptions::default() };
    let document = Document::parse_with_options(text, options)
        .map_err(|error| format!("it is not whole, well-formed XML: {error}"))?;
    match document.root_element().tag_name().name() {
        name if name == root => Ok(document),
        name => Err(format!("its root element is <{name:.40}>, not <{root}>")),
    }
}

/// Refuses deep nesting before the parser overflows the stack on it. Other faults are left to the parser.
fn check_nesting(mut text: &str) -> Result<(), String> {
    let mut depth = 0usize;
    while let Some((_, tag)) = text.split_once('<') {
        let skipped = [("!--", "-->"), ("![CDATA[", "]]>"), ("?", "?>"), ("!", ">")]
            .into_iter()
            .find(|ends| tag.starts_with(ends.0));
        // A `>` within quotes does not end a tag.
        let mut quote = None;
        let is_end = |next: char| {
            quote = if quote == Some(next) { None } else { quote.or(['"', '\''].contains(&next).then_some(next)) };
            next == '>' && quote.is_none()
        };
        let Some(end) = skipped.map_or_else(|| tag.find(is_end), |ends| tag.find(ends.1)) else { break };
        if tag.starts_with('/') {
            depth = depth.saturating_sub(1);
        } else if skipped.is_none() && !tag[..end].ends_with('/') {
            depth += 1;
        }
        if depth > MAX_NESTING {
            return Err(format!("its elements are nested more than {MAX_NESTING} deep"));
        }
        text = &tag[end..];
    }
    Ok(())
}

#[cfg(feature = "mesh-files")]
pub(super) fn children<'a>(node: Node<'a, 'a>, tag: &'a str) -> impl Iterator<Item = Node<'a, 'a>> {
    node.children().filter(move |child| child.tag_name().name() == tag)
}

/// A message that names an element, its line, and the nearest named element round it.
pub(super) fn fault(node: Node, cause: &str) -> String {
    let named = |node: Node| node.attribute("name").map(|name| format!("<{} name={name:?}>", node.tag_name().name()));
    let within = node.ancestors().skip(1).filter(|outer| outer.parent_element().is_some()).filter_map(named).last();
    let element = named(node).unwrap_or_else(|| format!("<{}>", node.tag_name().name()));
    let line = node.document().text_pos_at(node.range().start).row;
    format!("line {line}: {element}{} {cause}", within.map(|outer| format!(" in {outer}")).unwrap_or_default())
}

#[cfg(feature = "mesh-files")]
pub(super) fn child<'a>(node: Node<'a, 'a>, tag: &'a str) -> Result<Node<'a, 'a>, String> {
    children(node, tag).next().ok_or_else(|| fault(node, &format!("has no <{tag}>")))
}

#[cfg(feature = "mesh-files")]
pub(super) fn attribute<T: std::str::FromStr>(node: Node, name: &str, default: T) -> Result<T, String> {
    node.attribute(name)
        .map_or(Ok(default), |text| text.trim().parse().map_err(|_| fault(node, &format!("has an unusable {name}"))))
}

//! Refusing what an SVG file paints, but cannot be read as an outline. `usvg` leaves that out in silence, and a
//! level would then lack an obstacle.

use roxmltree::{Document, Node};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::formats::xml::fault;

const SVG: &str = "http://www.w3.org/2000/svg";
const XLINK: &str = "http://www.w3.org/1999/xlink";
/// These paint nothing that has an outline.
const UNPAINTED: [&str; 5] = ["pattern", "metadata", "filter", "title", "desc"];
/// What is in these is painted only where something refers to it.
const TEMPLATES: [&str; 5] = ["defs", "symbol", "marker", "clipPath", "mask"];

/// A property of the element itself, from its style or else its attribute.
fn property<'a>(node: Node<'a, '_>, name: &str) -> Option<&'a str> {
    let declarations = node.attribute("style").unwrap_or_default().split(';').filter_map(|part| part.split_once(':'));
    let in_style = declarations.rev().find(|(given, _)| given.trim() == name).map(|(_, value)| value);
    in_style.or(node.attribute(name)).map(str::trim)
}

fn is_zero(value: &str) -> bool {
    value.trim_end_matches('%').parse() == Ok(0.0)
}

/// Whether an element is left out, with all that is in it. No extension is supported, so one that requires any is.
fn is_left_out(node: Node) -> bool {
    UNPAINTED.contains(&node.tag_name().name())
        || node.tag_name().namespace().is_some_and(|namespace| namespace != SVG)
        || node.has_attribute("requiredExtensions")
        || property(node, "display") == Some("none")
        || property(node, "opacity").is_some_and(is_zero)
}

fn inherited<'a>(node: Node<'a, '_>, name: &str) -> Option<&'a str> {
    node.ancestors().find_map(|outer| property(outer, name).filter(|value| *value != "inherit"))
}

fn is_visible(node: Node) -> bool {
    !matches!(inherited(node, "visibility"), Some("hidden" | "collapse"))
}

fn has_visible_letters(text: Node) -> bool {
    let paints = |letters: Node, paint: &str, default: &'static str| {
        !matches!(inherited(letters, paint).unwrap_or(default), "none" | "transparent")
            && !inherited(letters, &format!("{paint}-opacity")).is_some_and(is_zero)
    };
    let is_letters = |node: &Node| node.is_text() && node.text().is_some_and(|text| !text.trim().is_empty());
    text.descendants().filter(is_letters).any(|letters| {
        is_visible(letters)
            && !letters.ancestors().any(is_left_out)
            && (paints(letters, "fill", "black") || paints(letters, "stroke", "none"))
    })
}

fn link<'a>(node: Node<'a, '_>) -> Option<&'a str> {
    node.attribute((XLINK, "href")).or(node.attribute("href")).map(str::trim)
}

/// Why an element cannot be read.
fn fault_of(node: Node, by_id: &FxHashMap<&str, Node>) -> Option<String> {
    const NO_OUTLINE: &str = "has no outline; convert it to a path, hide it or remove it";
    let cause = match node.tag_name().name() {
        "text" | "flowRoot" if has_visible_letters(node) => Some(NO_OUTLINE.into()),
        "image" | "foreignObject" if is_visible(node) => Some(NO_OUTLINE.into()),
        "use" => link(node).and_then(|link| match link.strip_prefix('#').and_then(|id| by_id.get(id)) {
            None => Some(format!("points at {link:.80?}, which is not in this file")),
            Some(target) => node.ancestors().any(|outer| outer == *target).then(|| "is within what it uses".into()),
        }),
        "path" => svgtypes::PathParser::from(node.attribute("d").unwrap_or_default())
            .find_map(Result::err)
            .map(|error| format!("has unusable path data: {error}")),
        "polygon" | "polyline" => {
            match svgtypes::NumberListParser::from(node.attribute("points").unwrap_or_default().trim())
                .try_fold(0, |count, number| number.map(|_| count + 1))
            {
                Ok(count) if count % 2 == 0 => None,
                _ => Some("has points that are not pairs of numbers".into()),
            }
        }
        "rect" | "circle" | "ellipse" | "line" => {
            ["x", "y", "width", "height", "cx", "cy", "r", "x1", "y1", "x2", "y2"]
                .into_iter()
                .find(|&name| node.attribute(name).is_some_and(|text| text.trim().parse::<svgtypes::Length>().is_err()))
                .map(|name| format!("has an unusable {name}"))
        }
        _ => None,
    };
    let is_bad_transform = node
        .attribute("transform")
        .is_some_and(|text| text.trim() != "none" && text.parse::<svgtypes::Transform>().is_err());
    cause.or(is_bad_transform.then(|| "has an unusable transform".into()))
}

/// Refuses the first element that cannot be read. A non-scaling stroke is read rightly unless it is scaled, so
/// for one of those it only gives the message.
pub(super) fn check(document: &Document) -> Result<Option<String>, String> {
    let by_id = document.descendants().filter_map(|node| Some((node.attribute("id")?, node))).collect();
    // A style sheet may refer to a template too, so whatever follows any `#` counts.
    let after_hash = document.input_text().split('#').skip(1);
    let used: FxHashSet<_> =
        after_hash.filter_map(|rest| rest.split(['"', '\'', ')', '&']).next()).map(str::trim).collect();
    let is_painted = |node: Node| {
        let is_used = |outer: &Node| outer.attribute("id").is_some_and(|id| used.contains(id));
        let mut unused = node.ancestors().take_while(|outer| !is_used(outer));
        !node.ancestors().any(is_left_out) && !unused.any(|outer| TEMPLATES.contains(&outer.tag_name().name()))
    };
    let mut non_scaling = None;
    for node in document.descendants().filter(Node::is_element) {
        if let Some(cause) = fault_of(node, &by_id).filter(|_| is_painted(node)) {
            return Err(fault(node, &cause));
        }
        let effect = if node.has_tag_name("style") { node.text() } else { property(node, "vector-effect") };
        if non_scaling.is_none()
            && effect.is_some_and(|effect| effect.contains("non-scaling-stroke"))
            && is_painted(node)
        {
            non_scaling = Some(fault(node, "has a non-scaling stroke in a scaled drawing; convert it to a path"));
        }
    }
    Ok(non_scaling)
}

//! What an SVG file paints.

use std::collections::BTreeMap;

use glam::DVec2;
use usvg::tiny_skia_path::{Path, PathSegment, Point};
use usvg::{ClipPath, Group, ImageHrefResolver, Node, Opacity, Paint, Resolvers, Stop, Transform, Tree};

use super::svg_checks::check;
use super::{OutlineFile, combine};
use crate::formats::xml::parse;
use crate::model::RegionOp;
use crate::plane::{FillRule, Outline2d};

/// A curve's sides stray from it by this share of the length of its control polygon, at most. For
/// a circle that is a 500th of its radius.
const ACCURACY: f64 = 1.0 / 900.0;
/// The most levels of groups and references. Each level is a recursive call.
const MAX_DEPTH: u32 = 100;
/// The most corners of all paths, with each `<use>` counted.
const MAX_CORNERS: usize = 1 << 22;

pub(super) fn read(text: &str) -> Result<OutlineFile, String> {
    let document = parse(text, "svg")?;
    let non_scaling = check(&document)?;
    let options = usvg::Options { max_depth: MAX_DEPTH, ..usvg::Options::default() };
    // No other file is opened.
    let image_href =
        ImageHrefResolver { resolve_data: Box::new(|_, _, _, _| None), resolve_string: Box::new(|_, _, _| None) };
    #[allow(clippy::needless_update, reason = "another crate may turn on features that add fields")]
    let resolvers = Resolvers { image_href, ..Resolvers::default() };
    let tree = Tree::from_xmltree(&document, &options, &resolvers).map_err(|error| error.to_string())?;
    let centred = Transform::from_row(1.0, 0.0, 0.0, -1.0, -tree.size().width() / 2.0, tree.size().height() / 2.0);
    let mut reader = Reader { parts: BTreeMap::new(), corners: 0, non_scaling };
    let whole = reader.group(tree.root(), centred, &[])?.ok_or("it paints no shape")?;
    let parts = reader.parts.into_iter().filter_map(|(id, outlines)| {
        combine(RegionOp::Union, &outlines).map(|outline| Some((id, outline?))).transpose()
    });
    Ok(OutlineFile { whole, parts: parts.collect::<Result<_, _>>()?, origin: DVec2::ZERO })
}

struct Reader {
    parts: BTreeMap<String, Vec<Outline2d>>,
    corners: usize,
    /// The message for a non-scaling stroke, if the file has one.
    non_scaling: Option<String>,
}

impl Reader {
    /// What a group paints within all of `clips`.
    fn group(&mut self, group: &Group, outer: Transform, clips: &[Outline2d]) -> Result<Option<Outline2d>, String> {
        if group.opacity().get() == 0.0 {
            return Ok(None);
        } else if group.mask().is_some() {
            return Err("a mask has no outline; use a clip path, or remove it".into());
        }
        let (pose, mut clips, mut painted) = (outer.pre_concat(group.transform()), clips.to_vec(), Vec::new());
        for clip in std::iter::successors(group.clip_path(), |clip: &&ClipPath| clip.clip_path()) {
            // The elements of a clip path are not parts of the drawing.
            let parts = std::mem::take(&mut self.parts);
            let window = self.group(clip.root(), pose.pre_concat(clip.transform()), &[])?;
            self.parts = parts;
            let Some(window) = window else { return Ok(None) };
            clips.push(window);
        }
        for node in group.children() {
            let outline = match node {
                Node::Group(inner) => self.group(inner, pose, &clips)?,
                Node::Path(path) if path.is_visible() => self.path(path, pose, &clips)?,
                _ => None,
            };
            if !node.id().is_empty()
                && let Some(outline) = &outline
            {
                self.parts.entry(node.id().into()).or_default().push(outline.clone());
            }
            painted.extend(outline);
        }
        combine(RegionOp::Union, &painted)
    }

    fn path(&mut self, path: &usvg::Path, pose: Transform, clips: &[Outline2d]) -> Result<Option<Outline2d>, String> {
        let rule = |fill: &usvg::Fill| {
            if fill.rule() == usvg::FillRule::EvenOdd { FillRule::EvenOdd } else { FillRule::NonZero }
        };
        let fill = path
            .fill()
            .filter(|fill| shows(fill.paint(), fill.opacity()))
            .map(|fill| (rings(path.data(), pose), rule(fill)));
        let pen = path.stroke().filter(|pen| shows(pen.paint(), pen.opacity()));
        let (across, upward) = pose.get_scale();
        if let Some(message) = &self.non_scaling
            && pen.is_some()
            && (across - 1.0).abs().max((upward - 1.0).abs()) > 1e-3
        {
            return Err(message.clone());
        }
        // The stroker strays by a quarter of a unit over the scale that it is given: here a 100th of the width.
        let stroke = pen.and_then(|pen| path.data().stroke(&pen.to_tiny_skia(), 25.0 / pen.width().get()));
        let mut outlines = Vec::new();
        for (rings, rule) in fill.into_iter().chain(stroke.map(|band| (rings(&band, pose), FillRule::NonZero))) {
            self.corners += rings.iter().map(Vec::len).sum::<usize>();
            if self.corners > MAX_CORNERS {
                return Err(format!("its paths have more than {MAX_CORNERS} corners"));
            } else if !rings.is_empty() {
                outlines.push(Outline2d::rings(rings, rule).map_err(|error| error.to_string())?);
            }
        }
        let Some(painted) = combine(RegionOp::Union, &outlines)? else { return Ok(None) };
        combine(RegionOp::Intersection, &[&[painted], clips].concat())
    }
}

/// Whether a paint leaves any mark.
fn shows(paint: &Paint, opacity: Opacity) -> bool {
    let any_shows = |stops: &[Stop]| stops.iter().any(|stop| stop.opacity().get() > 0.0);
    opacity.get() > 0.0
        && match paint {
            Paint::LinearGradient(gradient) => any_shows(gradient.stops()),
            Paint::RadialGradient(gradient) => any_shows(gradient.stops()),
            Paint::Color(_) | Paint::Pattern(_) => true,
        }
}

/// The subpaths that can enclose something, with their curves cut into sides.
fn rings(path: &Path, pose: Transform) -> Vec<Vec<DVec2>> {
    let [xx, xy, yx, yy, dx, dy] = [pose.sx, pose.ky, pose.kx, pose.sy, pose.tx, pose.ty].map(f64::from);
    let place = |Point { x, y }: Point| {
        DVec2::new(xx, xy) * f64::from(x) + DVec2::new(yx, yy) * f64::from(y) + DVec2::new(dx, dy)
    };
    let mut rings: Vec<Vec<DVec2>> = Vec::new();
    for segment in path.segments() {
        match (segment, rings.last_mut()) {
            (PathSegment::MoveTo(start), _) => rings.push(vec![place(start)]),
            (PathSegment::LineTo(end), Some(ring)) => ring.push(place(end)),
            (PathSegment::QuadTo(control, end), Some(ring)) => {
                let (start, [control, end]) = (ring[ring.len() - 1], [control, end].map(place));
                add_curve(ring, [start.lerp(control, 2.0 / 3.0), end.lerp(control, 2.0 / 3.0), end]);
            }
            (PathSegment::CubicTo(first, second, end), Some(ring)) => add_curve(ring, [first, second, end].map(place)),
            _ => {}
        }
    }
    rings.retain(|ring| ring.len() > 2);
    rings
}

/// Adds a cubic Bézier curve that starts at the end of `ring`.
fn add_curve(ring: &mut Vec<DVec2>, [b, c, d]: [DVec2; 3]) {
    let a = ring[ring.len() - 1];
    let bend = (a - 2.0 * b + c).length().max((b - 2.0 * c + d).length());
    let length = a.distance(b) + b.distance(c) + c.distance(d);
    let sides = (0.75 * bend / (ACCURACY * length)).sqrt().ceil() as u32;
    let at = |time: f64| {
        let middle = b.lerp(c, time);
        a.lerp(b, time).lerp(middle, time).lerp(middle.lerp(c.lerp(d, time), time), time)
    };
    ring.extend((1..sides).map(|side| at(f64::from(side) / f64::from(sides))).chain([d]));
}

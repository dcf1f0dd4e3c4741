//! A picture as SVG text, with a layer for each pen.

use std::fmt::Write;

use glam::{DVec2, Vec2};

use super::hatching::hatch;
use super::pen_order::order_for_pen;
use super::picture::Picture;
use super::settings::SvgSettings;
use super::strokes::{dashes, drop_specks, tidy};
use crate::model::Key;
use crate::zbuffer::{LineKind, ViewLine};

/// Dashes and hatching are never finer than this share of the page, which bounds their number.
const FINEST: f64 = 1.0 / 2000.0;

/// Text that is safe in an XML attribute. Characters that XML forbids become U+FFFD.
fn escaped(text: &str) -> String {
    text.chars().fold(String::new(), |mut escaped, character| {
        match character {
            '&' | '<' | '>' | '"' | '\'' | '\t' | '\n' | '\r' => {
                escaped.push_str(&format!("&#{};", u32::from(character)))
            }
            '\0'..' ' | '\u{fffe}' | '\u{ffff}' => escaped.push('\u{fffd}'),
            _ => escaped.push(character),
        }
        escaped
    })
}

/// The path data of a polyline, to a thousandth of a millimetre. Empty if it has no length then.
fn path_data(points: &[DVec2], middle: DVec2) -> String {
    let mut points: Vec<_> = points.iter().map(|&point| ((middle + point) * 1000.0).round() / 1000.0).collect();
    points.dedup();
    let mut data = String::new();
    if points.len() > 1 {
        for (index, point) in points.iter().enumerate() {
            let _ = write!(data, "{}{} {}", if index == 0 { 'M' } else { 'L' }, point.x, point.y);
        }
    }
    data
}

struct Document {
    text: String,
    layers: u32,
}

impl Document {
    fn add_layer(&mut self, name: &str, style: &str, paths: &str) {
        if !paths.is_empty() {
            self.layers += 1;
            // Plotter software picks layers by the number that their label starts with.
            let label = format!("inkscape:groupmode=\"layer\" inkscape:label=\"{} {name}\"", self.layers);
            let _ = write!(self.text, "<g id=\"{name}\" {label} {style}>\n{paths}</g>\n");
        }
    }
}

/// `picture` is in millimetres from the middle of the page, with y down. A `scale` is stated in the root element.
pub(super) fn write<K: Key>(
    picture: Picture<K>,
    scale: Option<f64>,
    settings: &SvgSettings,
    name_of: impl Fn(K) -> String,
) -> String {
    let (Vec2 { x: width, y: height }, middle) = (settings.page, settings.page.as_dvec2() / 2.0);
    let scale = scale.map(|scale| format!(" data-scale=\"{}\"", scale as f32)).unwrap_or_default();
    let text = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<svg xmlns=\"http://www.w3.org/2000/svg\" \
         xmlns:inkscape=\"http://www.inkscape.org/namespaces/inkscape\" \
         width=\"{width}mm\" height=\"{height}mm\" viewBox=\"0 0 {width} {height}\"{scale}>\n"
    );
    let mut document = Document { text, layers: 0 };
    let element = |entity: K, paint: &str, data: String| match data.is_empty() {
        true => data,
        false => format!("<path data-entity=\"{}\" {paint}d=\"{data}\"/>\n", escaped(&name_of(entity))),
    };

    let surfaces = picture.surfaces.iter().map(|(area, grey)| {
        let rings = area.rings.iter().map(|ring| path_data(ring, middle)).filter(|data| !data.is_empty());
        element(
            area.entity,
            &format!("fill=\"#{grey:02x}{grey:02x}{grey:02x}\" "),
            rings.map(|data| data + "Z").collect(),
        )
    });
    // Smoothed edges would let the page shine through between two polygons.
    document.add_layer("surfaces", "stroke=\"none\" shape-rendering=\"crispEdges\"", &surfaces.collect::<String>());

    let (pen_width, finest) = (f64::from(settings.pen_width), FINEST * f64::from(width.max(height)));
    let ink = |width: f32| {
        format!(
            "fill=\"none\" stroke=\"black\" stroke-width=\"{width}\" stroke-linecap=\"round\" stroke-linejoin=\"round\""
        )
    };
    let (dash, gap) = (5.0 * settings.pen_width, 4.0 * settings.pen_width);
    let mut pen = -middle;
    let mut paths_of = |lines: Vec<ViewLine<K>>| -> String {
        let data = |line: &ViewLine<K>| match line.hidden && settings.dashes_as_strokes {
            true => {
                let pattern = [dash, gap].map(|length| f64::from(length).max(finest));
                dashes(&line.points, pattern).iter().map(|dash| path_data(dash, middle)).collect()
            }
            false => path_data(&line.points, middle),
        };
        order_for_pen(lines, middle, &mut pen).iter().map(|line| element(line.entity, "", data(line))).collect()
    };
    let least = settings.least_stroke.map_or(2.0 * pen_width, f64::from);
    let mut lines = tidy(picture.lines, pen_width, least);
    // Without the silhouettes, many a crease would seem to stand alone.
    if settings.lines.draws(LineKind::Silhouette) {
        drop_specks(&mut lines, pen_width.max(finest), least);
    }
    for &kind in LineKind::ALL.iter().chain([&LineKind::Material]) {
        let of_kind = lines.extract_if(.., |line| line.kind == kind && !line.hidden).collect();
        document.add_layer(kind.name(), &ink(settings.pen_width), &paths_of(of_kind));
    }
    let hatching = hatch(&picture.cuts, f64::from(settings.hatch_spacing).max(finest), least);
    document.add_layer("hatching", &ink(settings.pen_width / 2.0), &paths_of(hatching));
    let pattern =
        if settings.dashes_as_strokes { String::new() } else { format!(" stroke-dasharray=\"{dash} {gap}\"") };
    let faint = format!("{}{pattern} stroke-opacity=\"0.5\"", ink(settings.pen_width));
    document.add_layer("hidden", &faint, &paths_of(lines));
    document.text + "</svg>\n"
}

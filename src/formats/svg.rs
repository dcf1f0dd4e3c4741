//! A view as an SVG drawing.

use std::fmt::Write;

use glam::{DVec2, Vec2, Vec3};

use super::pen_order::order_for_pen;
use crate::model::Key;
use crate::zbuffer::{LineKind, LineSettings, Scenery, SpaceZBuffer, ViewLine};

/// What a drawing shows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum SvgStyle {
    /// A hidden-line drawing for a pen plotter, with a layer for each kind of line.
    #[default]
    Lines,
    /// Flat-shaded polygons that do not overlap.
    Surfaces,
    /// The polygons, with the lines over them.
    Both,
}

/// The page and the content of a drawing. Lengths are in millimetres.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SvgSettings {
    /// The page's width and height; A4 on its side by default. The view is fitted to it.
    pub page: Vec2,
    /// The least blank margin; 10 by default.
    pub margin: f32,
    /// The width of the lines; 0.3 by default.
    pub pen_width: f32,
    /// Lines, surfaces or both.
    pub style: SvgStyle,
    /// Which lines to draw.
    pub lines: LineSettings,
    /// Whether to add the hidden lines, dashed, in a layer of their own.
    pub hidden_lines: bool,
}

impl Default for SvgSettings {
    fn default() -> Self {
        Self {
            page: Vec2::new(297.0, 210.0),
            margin: 10.0,
            pen_width: 0.3,
            style: SvgStyle::default(),
            lines: LineSettings::default(),
            hidden_lines: false,
        }
    }
}

impl SvgSettings {
    /// The same with another [`Self::page`].
    pub const fn with_page(self, page: Vec2) -> Self {
        Self { page, ..self }
    }

    /// The same with another [`Self::style`].
    pub const fn with_style(self, style: SvgStyle) -> Self {
        Self { style, ..self }
    }

    /// The width and height within the margin, if the settings are usable.
    pub fn drawing_size(&self) -> Result<Vec2, SvgError> {
        let size = self.page - 2.0 * self.margin;
        let is_usable = size.is_finite()
            && size.min_element() > 0.0
            && self.margin >= 0.0
            && self.pen_width > 0.0
            && self.pen_width.is_finite();
        if is_usable { Ok(size) } else { Err(SvgError::BadPage) }
    }
}

/// Why a view could not be drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SvgError {
    /// The page, margin or pen is not a usable size.
    #[error("the page must be larger than its margins, and the pen must have a width")]
    BadPage,
    /// The buffer has not been brought up to date yet, or the entity has none.
    #[error("there is no view to draw")]
    NoView,
}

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

/// The SVG text of what `buffer` shows of `scenery`. Each path has its prop's name, from
/// `name_of`, in a `data-entity` attribute. Lines are ordered and reversed to cut pen travel.
pub fn view_to_svg<K: Key>(
    buffer: &SpaceZBuffer<K>,
    scenery: &Scenery<K>,
    settings: &SvgSettings,
    name_of: impl Fn(K) -> String,
) -> Result<String, SvgError> {
    let (size, viewpoint) = (settings.drawing_size()?.as_dvec2(), buffer.viewpoint().ok_or(SvgError::NoView)?);
    let aspect = f64::from(viewpoint.lens.aspect());
    let scale = DVec2::new(aspect, -1.0) * size.y.min(size.x / aspect) / 2.0;
    let path = |points: &[DVec2]| {
        points.iter().enumerate().fold(String::new(), |mut path, (index, &point)| {
            let point = ((settings.page.as_dvec2() / 2.0 + point * scale) * 1000.0).round() / 1000.0;
            let _ = write!(path, "{}{} {}", if index == 0 { 'M' } else { 'L' }, point.x, point.y);
            path
        })
    };
    let Vec2 { x: width, y: height } = settings.page;
    let mut svg = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<svg xmlns=\"http://www.w3.org/2000/svg\" \
         xmlns:inkscape=\"http://www.inkscape.org/namespaces/inkscape\" \
         width=\"{width}mm\" height=\"{height}mm\" viewBox=\"0 0 {width} {height}\">\n"
    );
    let mut layers = 0;
    let mut add_layer = |name: &str, style: &str, paths: String| {
        if !paths.is_empty() {
            layers += 1;
            // Plotter software picks layers by the number that their label starts with.
            let _ = write!(
                svg,
                "<g id=\"{name}\" inkscape:groupmode=\"layer\" inkscape:label=\"{layers} {name}\" {style}>\n{paths}</g>\n"
            );
        }
    };

    if settings.style != SvgStyle::Lines {
        let light = viewpoint.pose.transform_vector3(Vec3::new(-0.3, 0.6, 0.75)).normalize();
        let paths = buffer.surfaces().into_iter().map(|surface| {
            let grey = (150.0 + 95.0 * surface.normal.dot(light)) as u8;
            let rings: String =
                surface.patches.iter().flat_map(|patch| patch.rings()).map(|ring| path(ring) + "Z").collect();
            format!(
                "<path data-entity=\"{}\" fill=\"#{grey:02x}{grey:02x}{grey:02x}\" d=\"{rings}\"/>\n",
                escaped(&name_of(surface.entity))
            )
        });
        // Smoothed edges would let the page shine through between two polygons.
        add_layer("surfaces", "stroke=\"none\" shape-rendering=\"crispEdges\"", paths.collect());
    }
    if settings.style != SvgStyle::Surfaces {
        let ink = format!(
            "fill=\"none\" stroke=\"black\" stroke-width=\"{}\" stroke-linecap=\"round\" stroke-linejoin=\"round\"",
            settings.pen_width
        );
        let mut pen = DVec2::new(-1.0, 1.0);
        let mut paths_of = |lines| {
            let element = |line: ViewLine<K>| {
                format!("<path data-entity=\"{}\" d=\"{}\"/>\n", escaped(&name_of(line.entity)), path(&line.points))
            };
            order_for_pen(lines, scale, &mut pen).into_iter().map(element).collect()
        };
        let mut lines = buffer.lines(&settings.lines);
        for &kind in LineKind::ALL {
            add_layer(kind.name(), &ink, paths_of(lines.extract_if(.., |line| line.kind == kind).collect()));
        }
        if settings.hidden_lines {
            let (dash, gap) = (5.0 * settings.pen_width, 4.0 * settings.pen_width);
            let dashed = format!("{ink} stroke-dasharray=\"{dash} {gap}\" stroke-opacity=\"0.5\"");
            add_layer("hidden", &dashed, paths_of(buffer.hidden_lines(scenery, &settings.lines)));
        }
    }
    Ok(svg + "</svg>\n")
}

//! `space-model plot`: a model file as an SVG drawing.

use std::path::PathBuf;
use std::time::Duration;

use bevy_space_model::formats::{
    SectionPlane, SvgError, SvgLayout, SvgSettings, SvgStyle, scenery_to_svg, view_to_svg,
};
use bevy_space_model::zbuffer::{Lens, LineKind, LineSettings, Prop, Scenery, SpaceZBuffer, Viewpoint};
use clap::ValueEnum;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use glam::{Affine3A, Mat3, Vec2, Vec2Swizzles, Vec3, Vec3Swizzles, vec2, vec3};
use indicatif::{ProgressBar, ProgressStyle};

use crate::{Failure, Model};

/// Draw a model as SVG, with hidden lines removed, ready for a pen plotter.
#[derive(clap::Args)]
pub struct Plot {
    /// An STL, OBJ, DAE, glTF, GLB, PLY, 3MF, VOX or H9CODE file
    model: PathBuf,
    /// The SVG file to write
    #[arg(short, long, value_name = "OUT.svg")]
    output: PathBuf,
    /// Where to look from: iso, front, back, left, right, top, bottom, or AZIMUTH,ELEVATION in degrees
    #[arg(long, default_value = "iso", value_parser = parse_view, allow_hyphen_values = true)]
    view: Vec2,
    /// The model's upward axis [default: z for STL, 3MF, VOX and H9CODE, as a DAE file says, else y]
    #[arg(long)]
    up: Option<Up>,
    /// Front, top, side and isometric views on one sheet, at one scale
    #[arg(long, num_args = 0..=1, default_missing_value = "third-angle", require_equals = true, conflicts_with_all = ["view", "projection"])]
    sheet: Option<Sheet>,
    /// Millimetres of paper to units of the model, such as 1:2 or 10:1 [default: fill the page]
    #[arg(long, value_name = "PAPER:MODEL", value_parser = parse_scale)]
    scale: Option<f32>,
    /// Cut the model open across x, y or z, in the middle or at a place such as z=12.5, and hatch the cut
    #[arg(long, value_name = "AXIS[=PLACE]", value_parser = parse_section)]
    section: Option<Section>,
    /// The distance between the lines of the hatching, in mm
    #[arg(long, default_value_t = 2.0)]
    hatch: f32,
    /// Parallel lines, or a perspective
    #[arg(long, default_value = "orthographic")]
    projection: ProjectionKind,
    /// The vertical field of view of a perspective, in degrees
    #[arg(long, default_value_t = 35.0, value_parser = parse_degrees)]
    fov: f32,
    /// The kinds of line to draw
    #[arg(long, value_delimiter = ',', default_value = "silhouette,border,crease,crossing", value_parser = kind_parser())]
    lines: Vec<LineKind>,
    /// Faces that meet at more than this many degrees make a crease
    #[arg(long, default_value_t = 30.0, value_parser = parse_degrees)]
    crease: f32,
    /// Add the hidden lines, dashed
    #[arg(long)]
    hidden: bool,
    /// Dash the hidden lines by `stroke-dasharray`, which is easier to edit but which plotters ignore
    #[arg(long, requires = "hidden")]
    dasharray: bool,
    /// Join or leave out strokes that are shorter than this, in mm [default: two pen widths]
    #[arg(long, value_name = "MM")]
    least_stroke: Option<f32>,
    /// Lines, flat-shaded surfaces, or both
    #[arg(long, default_value = "lines")]
    style: Style,
    /// a0 to a6, letter, legal or tabloid, turned to suit the model; or WIDTHxHEIGHT in mm
    #[arg(long, default_value = "a4", value_parser = parse_paper)]
    paper: Paper,
    /// The blank margin, in mm
    #[arg(long, default_value_t = 10.0)]
    margin: f32,
    /// The width of the lines, in mm
    #[arg(long, default_value_t = 0.3)]
    pen: f32,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Up {
    X,
    Y,
    Z,
}

#[derive(Clone, Copy, ValueEnum)]
enum Sheet {
    /// The top is over the front, and the right side to its right
    ThirdAngle,
    /// The top is under the front, and the left side to its right
    FirstAngle,
}

#[derive(Clone, Copy)]
struct Section {
    axis: usize,
    /// In the file's coordinates, or `None` for the middle of the model.
    place: Option<f64>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum ProjectionKind {
    Orthographic,
    Perspective,
}

#[derive(Clone, Copy, ValueEnum)]
enum Style {
    Lines,
    Surfaces,
    Both,
}

#[derive(Clone, Copy)]
struct Paper {
    size: Vec2,
    may_turn: bool,
}

fn parse_pair(text: &str, separator: char) -> Option<Vec2> {
    let (first, second) = text.split_once(separator)?;
    Some(vec2(first.trim().parse().ok()?, second.trim().parse().ok()?)).filter(|pair| pair.is_finite())
}

fn parse_scale(text: &str) -> Result<f32, &'static str> {
    let ratio = parse_pair(text, ':').filter(|pair| pair.x > 0.0).map(|pair| pair.x / pair.y);
    ratio
        .or(text.parse().ok())
        .filter(|ratio| *ratio > 0.0 && ratio.is_finite())
        .ok_or("give a ratio such as 1:2 or 10:1")
}

fn parse_section(text: &str) -> Result<Section, &'static str> {
    const HELP: &str = "give x, y or z, or a place along one such as z=12.5";
    let (name, place) = text.split_once('=').map_or((text, None), |(name, place)| (name, Some(place)));
    let axis = ["x", "y", "z"].iter().position(|axis| axis.eq_ignore_ascii_case(name.trim())).ok_or(HELP)?;
    let place = place.map(|place| place.trim().parse().ok().filter(|place: &f64| place.is_finite()).ok_or(HELP));
    Ok(Section { axis, place: place.transpose()? })
}

fn parse_view(text: &str) -> Result<Vec2, &'static str> {
    Ok(match text.to_lowercase().as_str() {
        "iso" => vec2(45.0, 0.5f32.sqrt().atan().to_degrees()),
        "front" => vec2(0.0, 0.0),
        "back" => vec2(180.0, 0.0),
        "left" => vec2(-90.0, 0.0),
        "right" => vec2(90.0, 0.0),
        "top" => vec2(0.0, 90.0),
        "bottom" => vec2(0.0, -90.0),
        angles => parse_pair(angles, ',')
            .ok_or("give iso, front, back, left, right, top, bottom, or two angles such as 30,20")?,
    })
}

fn parse_degrees(text: &str) -> Result<f32, &'static str> {
    text.parse().ok().filter(|degrees| (0.0..=180.0).contains(degrees)).ok_or("give an angle from 0 to 180 degrees")
}

fn kind_parser() -> impl TypedValueParser<Value = LineKind> {
    let kinds = || LineKind::ALL.iter().copied().chain([LineKind::Material]);
    let names = PossibleValuesParser::new(kinds().map(LineKind::name));
    names.try_map(move |name| kinds().find(|kind| kind.name() == name).ok_or("unknown kind of line"))
}

fn parse_paper(text: &str) -> Result<Paper, &'static str> {
    const A_SIDES: [f32; 8] = [1189.0, 841.0, 594.0, 420.0, 297.0, 210.0, 148.0, 105.0];
    let text = text.to_lowercase();
    let size = match text.as_bytes() {
        &[b'a', digit @ b'0'..=b'6'] => Vec2::from_slice(&A_SIDES[usize::from(digit - b'0')..]),
        b"letter" => vec2(279.4, 215.9),
        b"legal" => vec2(355.6, 215.9),
        b"tabloid" => vec2(431.8, 279.4),
        _ => {
            let size = parse_pair(&text, 'x')
                .ok_or("give a0 to a6, letter, legal, tabloid, or a size in mm such as 300x200")?;
            return Ok(Paper { size, may_turn: false });
        }
    };
    Ok(Paper { size, may_turn: true })
}

impl Plot {
    pub fn run(self) -> Result<(), Failure> {
        crate::check_output(&self.model, &self.output)?;
        // It shows only on a terminal.
        let bar = ProgressBar::new(100)
            .with_style(ProgressStyle::with_template("{spinner} {msg:8} [{bar:40}] {elapsed}")?.progress_chars("=> "));
        bar.enable_steady_tick(Duration::from_millis(200));
        let result = self.draw(&bar);
        bar.finish_and_clear();
        result
    }

    fn draw(&self, bar: &ProgressBar) -> Result<(), Failure> {
        let in_model = |error: &dyn std::fmt::Display| format!("{}: {error}", self.model.display());
        bar.set_message("reading");
        let model = bar.suspend(|| Model::read(&self.model))?;
        let mut scenery = Scenery::default();
        for (index, part) in model.parts.iter().enumerate() {
            scenery.set(index, Prop::new(part.1.clone(), Affine3A::IDENTITY)).map_err(|error| in_model(&error))?;
        }
        let (settings, viewpoint) = self.fit(&model)?;

        bar.set_message("hiding");
        let name_of = |index: usize| model.parts[index].0.clone();
        let svg = if self.sheet.is_some() || self.section.is_some() {
            match scenery_to_svg(&scenery, &viewpoint, &settings, name_of) {
                Err(SvgError::TooLarge { .. }) if self.paper.may_turn => {
                    scenery_to_svg(&scenery, &viewpoint, &settings.with_page(settings.page.yx()), name_of)
                }
                svg => svg,
            }
        } else {
            let mut buffer = SpaceZBuffer::default();
            buffer
                .update_with_progress(&scenery, &viewpoint, &mut |share| bar.set_position(30 + (50.0 * share) as u64))
                .map_err(|error| in_model(&error))?;
            bar.set_message("writing");
            view_to_svg(&buffer, &scenery, &settings, name_of)
        };
        let svg = svg.map_err(|error| in_model(&error))?;
        if self.section.is_some() && !svg.contains("id=\"hatching\"") {
            let cause = "nothing is hatched: the cut is seen edge-on or is very thin, or the model is open there";
            bar.suspend(|| eprintln!("warning: {}", in_model(&cause)));
        }
        if !svg.contains("<path") {
            bar.suspend(|| eprintln!("warning: {}", in_model(&"nothing of the chosen kinds shows from this side")));
        }
        crate::write_output(&self.output, &svg)
    }

    fn up(&self, model: &Model) -> Vec3 {
        self.up.map_or(model.up, |up| Vec3::AXES[up as usize])
    }

    /// The plane of a section, which takes away the side that is towards the viewer.
    fn plane(&self, Section { axis, place }: Section, model: &Model) -> Result<SectionPlane, Failure> {
        let places = || model.parts.iter().flat_map(|part| part.1.bounds()).map(|corner| corner[axis]);
        let [low, high] = [places().fold(f32::INFINITY, f32::min), places().fold(f32::NEG_INFINITY, f32::max)];
        let place = place.map_or(low.midpoint(high), |place| (place - model.origin[axis]) as f32);
        if !(low..=high).contains(&place) {
            let [low, high] = [low, high].map(|end| ((f64::from(end) + model.origin[axis]) * 1e6).round() / 1e6);
            return Err(format!(
                "{}: the section misses the model, which runs from {low} to {high}",
                self.model.display()
            )
            .into());
        }
        let sign = if self.turn(model).z_axis[axis] < 0.0 { -1.0 } else { 1.0 };
        Ok(SectionPlane::new(Vec3::AXES[axis] * place, Vec3::AXES[axis] * sign))
    }

    /// From the viewer's axes to the model's. Right angles come out exact.
    fn turn(&self, model: &Model) -> Mat3 {
        let [(azimuth_sin, azimuth_cos), (elevation_sin, elevation_cos)] = self.view.to_array().map(|degrees| {
            let (sin, cos) = f64::from(degrees).to_radians().sin_cos();
            if degrees % 90.0 == 0.0 { (sin.round() as f32, cos.round() as f32) } else { (sin as f32, cos as f32) }
        });
        let right = vec3(azimuth_cos, 0.0, -azimuth_sin);
        let back = vec3(azimuth_sin * elevation_cos, elevation_sin, azimuth_cos * elevation_cos);
        let up = self.up(model);
        let across = if up == Vec3::X { Vec3::NEG_Y } else { Vec3::X };
        let upright = Mat3::from_cols(across, up, across.cross(up));
        upright * Mat3::from_cols(right, back.cross(right), back)
    }

    /// The page, and the viewpoint from which the model just fills it.
    fn fit(&self, model: &Model) -> Result<(SvgSettings, Viewpoint<usize>), Failure> {
        let turn = self.turn(model);
        let points = || model.parts.iter().flat_map(|part| part.1.positions()).map(|&point| turn.transpose() * point);
        let (low, high) = (points().fold(Vec3::INFINITY, Vec3::min), points().fold(Vec3::NEG_INFINITY, Vec3::max));
        let size = high - low;
        if !(size.is_finite() && size.max_element() > 0.0) {
            return Err(format!("{}: the model has no size, or is too large to measure", self.model.display()).into());
        }
        let mut settings = SvgSettings::default();
        let is_upright = self.paper.may_turn && self.sheet.is_none() && size.y > size.x;
        settings.page = if is_upright { self.paper.size.yx() } else { self.paper.size };
        (settings.margin, settings.pen_width, settings.hidden_lines) = (self.margin, self.pen, self.hidden);
        settings.lines = LineSettings::default().with_kinds(&self.lines).with_crease_angle(self.crease.to_radians());
        (settings.scale, settings.least_stroke, settings.hatch_spacing) = (self.scale, self.least_stroke, self.hatch);
        (settings.up, settings.dashes_as_strokes) = (self.up(model), !self.dasharray);
        settings.section = self.section.map(|section| self.plane(section, model)).transpose()?;
        settings.layout = match self.sheet {
            None => SvgLayout::View,
            Some(Sheet::ThirdAngle) => SvgLayout::ThirdAngle,
            Some(Sheet::FirstAngle) => SvgLayout::FirstAngle,
        };
        settings.style = match self.style {
            Style::Lines => SvgStyle::Lines,
            Style::Surfaces => SvgStyle::Surfaces,
            Style::Both => SvgStyle::Both,
        };
        let area = settings.drawing_size()?;
        let aspect = area.x / area.y;

        // A small margin keeps the outline off the screen's border, where it is not drawn.
        const SPARE: f32 = 1.01;
        let (lens, eye) = if self.projection == ProjectionKind::Orthographic {
            let height = SPARE * size.y.max(size.x / aspect).max(1e-6 * size.z);
            (Lens::orthographic(height * aspect, height), ((low + high) / 2.0).with_z(high.z + size.max_element()))
        } else {
            // Each side of the pyramid is pushed in until it touches the model.
            let slopes = vec2(aspect, 1.0) * (self.fov.to_radians() / 2.0).tan() / SPARE;
            let [right, left] = [1.0, -1.0].map(|sign| {
                points().map(|point| sign * point.xy() + slopes * point.z).fold(Vec2::NEG_INFINITY, Vec2::max)
            });
            let back = ((right + left) / (2.0 * slopes)).max_element().max(high.z + 0.01 * size.max_element());
            let lens = Lens::perspective(self.fov.to_radians(), aspect, (back - high.z) / 2.0);
            (lens, ((right - left) / 2.0).extend(back))
        };
        Ok((settings, Viewpoint::new(lens, Affine3A::from_mat3_translation(turn, turn * eye))))
    }
}

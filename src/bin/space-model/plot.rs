//! `space-model plot`: a model file as an SVG drawing.

use std::path::PathBuf;
use std::time::Duration;

use bevy_space_model::formats::{SvgSettings, SvgStyle, view_to_svg};
use bevy_space_model::mesh::TriangleMesh;
use bevy_space_model::zbuffer::{Lens, LineKind, LineSettings, Prop, Scenery, SpaceZBuffer, Viewpoint};
use clap::ValueEnum;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use glam::{Affine3A, Mat3, Vec2, Vec2Swizzles, Vec3, Vec3Swizzles, vec2, vec3};
use indicatif::{ProgressBar, ProgressStyle};

use crate::Failure;

/// Draw a model as SVG, with hidden lines removed, ready for a pen plotter.
#[derive(clap::Args)]
pub struct Plot {
    /// An STL, OBJ, DAE, glTF, GLB, VOX or H9CODE file
    model: PathBuf,
    /// The SVG file to write
    #[arg(short, long, value_name = "OUT.svg")]
    output: PathBuf,
    /// Where to look from: iso, front, back, left, right, top, bottom, or AZIMUTH,ELEVATION in degrees
    #[arg(long, default_value = "iso", value_parser = parse_view, allow_hyphen_values = true)]
    view: Vec2,
    /// The model's upward axis [default: z for STL, VOX and H9CODE, and for DAE that says so, else y]
    #[arg(long)]
    up: Option<Up>,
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
    Y,
    Z,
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
    let names = PossibleValuesParser::new(LineKind::ALL.iter().map(|kind| kind.name()));
    names.try_map(|name| LineKind::ALL.iter().copied().find(|kind| kind.name() == name).ok_or("unknown kind of line"))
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
        let parts = crate::read_model(&self.model)?;
        let mut scenery = Scenery::default();
        for (index, part) in parts.iter().enumerate() {
            scenery.set(index, Prop::new(part.1.clone(), Affine3A::IDENTITY)).map_err(|error| in_model(&error))?;
        }
        let (settings, viewpoint) = self.fit(&parts)?;

        bar.set_message("hiding");
        let mut buffer = SpaceZBuffer::default();
        buffer
            .update_with_progress(&scenery, &viewpoint, &mut |share| bar.set_position(30 + (50.0 * share) as u64))
            .map_err(|error| in_model(&error))?;
        bar.set_message("writing");
        let svg = view_to_svg(&buffer, &scenery, &settings, |index| parts[index].0.clone())?;
        if !svg.contains("<path") {
            bar.suspend(|| eprintln!("warning: {}", in_model(&"nothing of the chosen kinds shows from this side")));
        }
        crate::write_output(&self.output, &svg)
    }

    fn up(&self) -> Up {
        let extension = self.model.extension().unwrap_or_default().to_ascii_lowercase();
        let says_z = || {
            std::fs::read(&self.model)
                .is_ok_and(|bytes| bevy_space_model::formats::decode_text(&bytes).contains("Z_UP"))
        };
        let is_z_up = || ["stl", "vox", "h9"].iter().any(|kind| extension == *kind) || extension == "dae" && says_z();
        self.up.unwrap_or_else(|| if is_z_up() { Up::Z } else { Up::Y })
    }

    /// From the viewer's axes to the model's. Right angles come out exact.
    fn turn(&self) -> Mat3 {
        let [(azimuth_sin, azimuth_cos), (elevation_sin, elevation_cos)] = self.view.to_array().map(|degrees| {
            let (sin, cos) = f64::from(degrees).to_radians().sin_cos();
            if degrees % 90.0 == 0.0 { (sin.round() as f32, cos.round() as f32) } else { (sin as f32, cos as f32) }
        });
        let right = vec3(azimuth_cos, 0.0, -azimuth_sin);
        let back = vec3(azimuth_sin * elevation_cos, elevation_sin, azimuth_cos * elevation_cos);
        let upright = if self.up() == Up::Z { Mat3::from_cols(Vec3::X, Vec3::Z, Vec3::NEG_Y) } else { Mat3::IDENTITY };
        upright * Mat3::from_cols(right, back.cross(right), back)
    }

    /// The page, and the viewpoint from which the model just fills it.
    fn fit(&self, parts: &[(String, TriangleMesh)]) -> Result<(SvgSettings, Viewpoint<usize>), Failure> {
        let turn = self.turn();
        let points = || parts.iter().flat_map(|part| part.1.positions()).map(|&point| turn.transpose() * point);
        let (low, high) = (points().fold(Vec3::INFINITY, Vec3::min), points().fold(Vec3::NEG_INFINITY, Vec3::max));
        let size = high - low;
        if !(size.is_finite() && size.max_element() > 0.0) {
            return Err(format!("{}: the model has no size, or is too large to measure", self.model.display()).into());
        }
        let mut settings = SvgSettings::default();
        settings.page = if self.paper.may_turn && size.y > size.x { self.paper.size.yx() } else { self.paper.size };
        (settings.margin, settings.pen_width, settings.hidden_lines) = (self.margin, self.pen, self.hidden);
        settings.lines = LineSettings::default().with_kinds(&self.lines).with_crease_angle(self.crease.to_radians());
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

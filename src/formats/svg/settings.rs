//! What a drawing shows, on which page, and why it may be refused.

use glam::{DVec2, Vec2, Vec3};

use crate::zbuffer::{LineSettings, ViewError};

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

/// Which views a page has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum SvgLayout {
    /// Just the given one.
    #[default]
    View,
    /// Front, top, side and isometric views at one scale, with the top over the front and the right side to its right.
    ThirdAngle,
    /// The same, with the top under the front and the left side to its right.
    FirstAngle,
}

/// A plane that cuts a drawing open.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SectionPlane {
    /// Any point on it, in the world.
    pub point: Vec3,
    /// It points to the side that is taken away.
    pub normal: Vec3,
}

impl SectionPlane {
    /// Takes away all that is on the `normal` side of `point`.
    pub const fn new(point: Vec3, normal: Vec3) -> Self {
        Self { point, normal }
    }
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
    /// Whether each dash is a stroke, as a plotter needs; true by default. Else `stroke-dasharray` makes them.
    pub dashes_as_strokes: bool,
    /// A shorter stroke is joined to one that it touches, or else left out. By default it is two pen widths.
    /// A crease or silhouette that ends on no other stroke must be eight times as long.
    pub least_stroke: Option<f32>,
    /// The millimetres of paper for a unit of the world. It needs a parallel projection. By default the page is filled.
    pub scale: Option<f32>,
    /// One view, or a sheet of four.
    pub layout: SvgLayout,
    /// What is up in the views of a sheet; +Y by default.
    pub up: Vec3,
    /// Cuts the props open, and hatches the cut faces of the closed ones. On a sheet, views from behind it stay whole.
    pub section: Option<SectionPlane>,
    /// The distance between the lines of that hatching; 2 by default.
    pub hatch_spacing: f32,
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
            dashes_as_strokes: true,
            least_stroke: None,
            scale: None,
            layout: SvgLayout::default(),
            up: Vec3::Y,
            section: None,
            hatch_spacing: 2.0,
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

    /// The same with a [`Self::scale`].
    pub const fn with_scale(self, scale: f32) -> Self {
        Self { scale: Some(scale), ..self }
    }

    /// The same with another [`Self::layout`].
    pub const fn with_layout(self, layout: SvgLayout) -> Self {
        Self { layout, ..self }
    }

    /// The same with a [`Self::section`].
    pub const fn with_section(self, section: SectionPlane) -> Self {
        Self { section: Some(section), ..self }
    }

    /// The width and height within the margin, if the settings are usable.
    pub fn drawing_size(&self) -> Result<Vec2, SvgError> {
        let size = self.page - 2.0 * self.margin;
        let is_usable = size.is_finite()
            && size.min_element() > 0.0
            && self.margin >= 0.0
            && self.pen_width > 0.0
            && self.pen_width.is_finite();
        let is_positive = |number: f32| number > 0.0 && number.is_finite();
        let is_direction = |vector: Vec3| vector.try_normalize().is_some();
        if !is_usable {
            Err(SvgError::BadPage)
        } else if !self.scale.is_none_or(is_positive) {
            Err(SvgError::BadSetting("the scale must be positive"))
        } else if !self.least_stroke.is_none_or(|least| least == 0.0 || is_positive(least)) {
            Err(SvgError::BadSetting("the least stroke must not be negative"))
        } else if !is_positive(self.hatch_spacing) {
            Err(SvgError::BadSetting("the spacing of the hatching must be positive"))
        } else if !is_direction(self.up) {
            Err(SvgError::BadSetting("up must be a direction"))
        } else if !self.section.is_none_or(|plane| plane.point.is_finite() && is_direction(plane.normal)) {
            Err(SvgError::BadSetting("a section needs a finite point and a direction"))
        } else {
            Ok(size)
        }
    }

    /// Refuses a drawing of this `size` if it does not fit within the margin.
    pub(super) fn check_fit(&self, size: DVec2) -> Result<(), SvgError> {
        // A hundredth of a millimetre is let pass, as rounding.
        let needed = size + f64::from(2.0 * self.margin) - 0.01;
        let page = needed.ceil().as_uvec2().to_array();
        if needed.cmple(self.page.as_dvec2()).all() { Ok(()) } else { Err(SvgError::TooLarge { page }) }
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
    /// A setting is unusable, for the reason given.
    #[error("{0}")]
    BadSetting(&'static str),
    /// At its scale, the drawing does not fit the page.
    #[error("at this scale the drawing needs {} by {} mm with its margins; {}", page[0], page[1], paper_for(*page))]
    #[non_exhaustive]
    TooLarge {
        /// The least page that would do, in millimetres.
        page: [u32; 2],
    },
    /// A view of a sheet or a section has more vertices than this, the viewpoint's limit.
    #[error("the view would have more than {0} vertices")]
    TooComplex(usize),
}

impl From<ViewError> for SvgError {
    fn from(error: ViewError) -> Self {
        match error {
            ViewError::TooComplex(limit) => Self::TooComplex(limit),
            ViewError::BadLens(cause) => Self::BadSetting(cause),
            _ => Self::BadSetting("the viewpoint's transform must be finite, and have a scale"),
        }
    }
}

/// Names the smallest A paper that holds a page.
fn paper_for([width, height]: [u32; 2]) -> String {
    const A_SIDES: [u32; 8] = [1189, 841, 594, 420, 297, 210, 148, 105];
    let holds = |sides: &[u32]| width.max(height) <= sides[0] && width.min(height) <= sides[1];
    match A_SIDES.windows(2).rposition(holds) {
        Some(number) => format!("A{number} would do, in {}", if width >= height { "landscape" } else { "portrait" }),
        None => "that is more than A0".into(),
    }
}

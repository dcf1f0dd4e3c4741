//! A view as an SVG drawing.
//!
//! A `picture` is what one view shows, perhaps cut open by `section`. It is put on the page here, or four are by
//! `sheet`. `strokes` tidies the lines for a pen, and `document` writes the text.

mod document;
mod hatching;
mod pen_order;
mod picture;
mod section;
mod settings;
mod sheet;
mod strokes;

use glam::{DVec2, DVec3, Vec4Swizzles};

use crate::model::Key;
use crate::zbuffer::{Scenery, SpaceZBuffer, Viewpoint};
use picture::Picture;
pub use settings::{SectionPlane, SvgError, SvgLayout, SvgSettings, SvgStyle};

/// The SVG text of what `buffer` shows of `scenery`. Each path has its prop's name, from
/// `name_of`, in a `data-entity` attribute. Lines are ordered and reversed to cut pen travel.
///
/// A sheet or a section is drawn anew, as [`scenery_to_svg`] does.
pub fn view_to_svg<K: Key>(
    buffer: &SpaceZBuffer<K>,
    scenery: &Scenery<K>,
    settings: &SvgSettings,
    name_of: impl Fn(K) -> String,
) -> Result<String, SvgError> {
    settings.drawing_size()?;
    let viewpoint = buffer.viewpoint().ok_or(SvgError::NoView)?;
    if settings.layout != SvgLayout::View || settings.section.is_some() {
        return scenery_to_svg(scenery, viewpoint, settings, name_of);
    }
    let picture = put_on_page(Picture::of(buffer, scenery, viewpoint, settings), viewpoint, settings)?;
    Ok(document::write(picture, settings.scale.map(f64::from), settings, name_of))
}

/// As [`view_to_svg`], with buffers of its own. A sheet has all the props that count for `viewpoint`, wherever they are.
pub fn scenery_to_svg<K: Key>(
    scenery: &Scenery<K>,
    viewpoint: &Viewpoint<K>,
    settings: &SvgSettings,
    name_of: impl Fn(K) -> String,
) -> Result<String, SvgError> {
    settings.drawing_size()?;
    let cut = settings.section.map(|plane| section::cut(scenery, viewpoint, plane)).transpose()?;
    let (picture, scale) = if settings.layout == SvgLayout::View {
        let picture = Picture::draw(scenery, cut.as_ref(), viewpoint, settings)?;
        (put_on_page(picture, viewpoint, settings)?, settings.scale.map(f64::from))
    } else {
        let (picture, scale) = sheet::draw(scenery, cut.as_ref(), viewpoint, settings)?;
        (picture, Some(scale))
    };
    Ok(document::write(picture, scale, settings, name_of))
}

/// Fits the whole screen to the page. At a stated scale, what is drawn is centred instead.
fn put_on_page<K: Key>(
    mut picture: Picture<K>,
    viewpoint: &Viewpoint<K>,
    settings: &SvgSettings,
) -> Result<Picture<K>, SvgError> {
    let (stretch, middle) = match settings.scale {
        None => {
            let (size, aspect) = (settings.drawing_size()?.as_dvec2(), f64::from(viewpoint.lens.aspect()));
            (DVec2::new(aspect, 1.0) * size.y.min(size.x / aspect) / 2.0, DVec2::ZERO)
        }
        Some(scale) => {
            let (stretch, bounds) = (half_screen_in_world(viewpoint)? * f64::from(scale), picture.bounds());
            if bounds.is_empty() {
                return Ok(picture);
            }
            settings.check_fit(bounds.size() * stretch)?;
            (stretch, bounds.centre())
        }
    };
    picture.place(|point| (point - middle) * stretch * DVec2::new(1.0, -1.0));
    Ok(picture)
}

/// Half the width and the height that a parallel projection sees.
fn half_screen_in_world<K>(viewpoint: &Viewpoint<K>) -> Result<DVec2, SvgError> {
    let clip_from_world = viewpoint.lens.matrix()?.0 * viewpoint.pose.as_daffine3().inverse();
    let [x, y, w] = [0, 1, 3].map(|row| clip_from_world.row(row));
    if w.xyz() != DVec3::ZERO {
        return Err(SvgError::BadSetting("a perspective has no scale; use a parallel projection"));
    }
    Ok(w.w.abs() / DVec2::new(x.xyz().length(), y.xyz().length()))
}

//! Front, top, side and isometric views on one page, in line with each other and at one scale.

use glam::{DAffine3, DMat3, DVec2, DVec3, Vec3Swizzles};

use super::picture::Picture;
use super::section::Part;
use super::settings::{SvgError, SvgLayout, SvgSettings};
use crate::bvh::Aabb3;
use crate::model::Key;
use crate::zbuffer::{Lens, Scenery, Viewpoint};

/// The room between two views, as a share of the shorter side within the margin.
const GAP: f64 = 0.06;
/// A lens is this much wider than the model, as nothing is drawn along its border.
const SPARE: f64 = 1.01;

/// One of the four views.
struct Panel {
    /// From the viewer's axes to the world's.
    turn: DMat3,
    /// The box round the model, along the viewer's axes.
    bounds: Aabb3,
}

/// The turns of the views, in rows from the top.
fn turns(settings: &SvgSettings) -> [[DMat3; 2]; 2] {
    let up = settings.up.as_dvec3().normalize();
    // With X up, COLLADA has -Y to the right.
    let right = if up.x.abs() > 0.9 { DVec3::NEG_Y * up.x } else { DVec3::X }.reject_from_normalized(up).normalize();
    let front = right.cross(up);
    let from = |back: DVec3, right: DVec3| DMat3::from_cols(right, back.cross(right), back);
    let isometric = from((right + up + front).normalize(), (right - front).normalize());
    match settings.layout {
        SvgLayout::FirstAngle => [[from(front, right), from(-right, front)], [from(up, right), isometric]],
        _ => [[from(up, right), isometric], [from(front, right), from(right, -front)]],
    }
}

/// The picture on its page, and its scale.
pub(super) fn draw<K: Key>(
    scenery: &Scenery<K>,
    cut: Option<&Scenery<(K, Part)>>,
    viewpoint: &Viewpoint<K>,
    settings: &SvgSettings,
) -> Result<(Picture<K>, f64), SvgError> {
    let panel = |turn: DMat3| {
        let points = scenery.all().filter(|placed| viewpoint.includes(placed)).flat_map(|placed| {
            let to_view = DAffine3::from_mat3(turn.transpose()) * placed.prop.pose.as_daffine3();
            placed.prop.mesh.positions().iter().map(move |point| to_view.transform_point3(point.as_dvec3()))
        });
        Panel { turn, bounds: Aabb3::around(points) }
    };
    let panels = turns(settings).map(|row| row.map(panel));
    let mut sheet = Picture::EMPTY;
    if panels[0][0].bounds.is_empty() || panels[0][0].bounds.size() == DVec3::ZERO {
        return Ok((sheet, settings.scale.unwrap_or(1.0).into()));
    }

    // Two views in a column have the same width, or in a row the same height, so centring keeps them in line.
    let size = |row: usize, column: usize| panels[row][column].bounds.size();
    let widths = [0, 1].map(|column| size(0, column).x.max(size(1, column).x));
    let heights = [0, 1].map(|row| size(row, 0).y.max(size(row, 1).y));
    let (area, whole) =
        (settings.drawing_size()?.as_dvec2(), DVec2::new(widths[0] + widths[1], heights[0] + heights[1]));
    // At a stated scale the gap does not follow the page, so that a page which is said to do does.
    let gap = if settings.scale.is_some() { 10.0 } else { GAP * area.min_element() };
    let scale = settings.scale.map_or(((area - gap) / whole).min_element(), f64::from);
    settings.check_fit(whole * scale + gap)?;

    for (row, column) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
        let Panel { turn, bounds } = panels[row][column];
        let extent = bounds.size().max_element();
        let seen = (SPARE * bounds.size().xy()).max(DVec2::splat(0.01 * extent)).as_vec2();
        let eye = turn * bounds.centre().with_z(bounds.high.z + extent);
        let pose = DAffine3::from_mat3_translation(turn, eye).as_affine3a();
        let viewpoint = Viewpoint { lens: Lens::orthographic(seen.x, seen.y), pose, ..viewpoint.clone() };
        let faces_cut =
            settings.section.is_some_and(|plane| plane.normal.normalize().as_dvec3().dot(turn.z_axis) > 0.01);
        let mut picture = Picture::draw(scenery, cut.filter(|_| faces_cut), &viewpoint, settings)?;

        let offset = |sizes: [f64; 2], index: usize| (index as f64 - 0.5) * (sizes[1 - index] * scale + gap);
        let middle = DVec2::new(offset(widths, column), offset(heights, row));
        let stretch = seen.as_dvec2() * DVec2::new(0.5, -0.5) * scale;
        picture.place(|point| middle + point * stretch);
        sheet.add(picture);
    }
    Ok((sheet, scale))
}

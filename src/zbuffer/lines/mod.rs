//! The lines of a view: which edges of the screen are drawn, and as what.
//!
//! Each edge is classified by the facets on its two sides, here. `slivers` makes segments of the edges
//! that are drawn, `hidden` makes them of the hidden edges of meshes and of their `crossings`, and `polylines` joins either.

mod crossings;
mod hidden;
mod polylines;
mod slivers;

use glam::DVec2;

use super::buffer::SpaceZBuffer;
use super::paint::{Facet, FacetId, Screen};
use super::scene::{HALF_SCREEN, Role};
use crate::exact::Line;
use crate::mesh::MeshData;
use crate::model::Key;
use crate::trapezoids::EdgeId;
use polylines::join;

/// Faces whose normals differ by less than this many radians are in one plane.
pub(crate) const FLAT_ANGLE: f32 = 1e-3;

/// Why a line is there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum LineKind {
    /// The surface turns away from the viewer.
    Silhouette,
    /// The surface ends: it is open there, or the near or far plane cuts it.
    Border,
    /// Two faces meet at a sharp angle.
    Crease,
    /// Two faces pierce each other.
    Crossing,
    /// Two faces meet at a gentle angle, but are not in one plane.
    Mesh,
    /// A flat side runs smoothly into a curved one, as at the foot of a fillet. If [`Self::Mesh`] is drawn, it is that.
    Tangent,
    /// Two materials or colours of one mesh meet, where no other line is drawn.
    Material,
}

impl LineKind {
    /// Every kind that shape alone gives, which is all but [`Self::Material`].
    pub const ALL: &[Self] = &[Self::Silhouette, Self::Border, Self::Crease, Self::Crossing, Self::Mesh, Self::Tangent];

    /// The kind's name, in lower case.
    pub fn name(self) -> &'static str {
        match self {
            Self::Silhouette => "silhouette",
            Self::Border => "border",
            Self::Crease => "crease",
            Self::Crossing => "crossing",
            Self::Mesh => "mesh",
            Self::Tangent => "tangent",
            Self::Material => "material",
        }
    }
}

/// Which lines to draw. By default these are silhouettes, borders, crossings, and creases from 30°.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LineSettings {
    kinds: u8,
    crease_angle: f32,
}

impl Default for LineSettings {
    fn default() -> Self {
        let kinds = [LineKind::Silhouette, LineKind::Border, LineKind::Crease, LineKind::Crossing];
        Self { kinds: 0, crease_angle: 30f32.to_radians() }.with_kinds(&kinds)
    }
}

impl LineSettings {
    /// Draws just these kinds.
    pub fn with_kinds(self, kinds: &[LineKind]) -> Self {
        Self { kinds: kinds.iter().fold(0, |bits, &kind| bits | 1 << kind as u8), ..self }
    }

    /// Faces whose normals differ by more than this many radians meet in a crease.
    pub fn with_crease_angle(self, crease_angle: f32) -> Self {
        Self { crease_angle, ..self }
    }

    /// Whether lines of a kind are drawn.
    pub fn draws(&self, kind: LineKind) -> bool {
        self.kinds >> kind as u8 & 1 == 1
    }

    /// The kind to draw of an edge between two `triangles` of a mesh, given the kind that its `angle` makes it.
    #[inline]
    fn inner_kind(&self, angle: Option<LineKind>, mesh: &MeshData, triangles: [u32; 2]) -> Option<LineKind> {
        match angle {
            Some(kind) if self.draws(kind) => Some(kind),
            Some(LineKind::Mesh) if self.draws(LineKind::Tangent) && mesh.tangents().are_between(triangles) => {
                Some(LineKind::Tangent)
            }
            _ if self.draws(LineKind::Material) && mesh.material(triangles[0]) != mesh.material(triangles[1]) => {
                Some(LineKind::Material)
            }
            _ => None,
        }
    }

    /// A function from the unit normals of two faces that meet to the kind of their edge.
    pub(crate) fn by_normals(&self) -> impl Fn(glam::Vec3, glam::Vec3) -> Option<LineKind> + Copy + use<> {
        // The chord is accurate for small angles, where the cosine is not.
        let [flat, crease] = [FLAT_ANGLE, self.crease_angle.clamp(0.0, std::f32::consts::PI)]
            .map(|angle| (2.0 * libm::sinf(angle / 2.0)).powi(2));
        move |a, b| match a.distance_squared(b) {
            chord if chord <= flat => None,
            chord if chord > crease => Some(LineKind::Crease),
            _ => Some(LineKind::Mesh),
        }
    }
}

/// One polyline, which a pen draws without being lifted.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ViewLine<K> {
    /// The key of the prop that the line is on. A crossing belongs to the lesser of its two.
    pub entity: K,
    /// Why the line is there.
    pub kind: LineKind,
    /// Whether it lies behind something.
    pub hidden: bool,
    /// In screen coordinates. A loop ends at its first point.
    pub points: Vec<DVec2>,
}

/// An edge of the screen that is drawn, or a part of one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Segment<K> {
    pub key: K,
    pub kind: LineKind,
    pub ends: [DVec2; 2],
    /// Segments join where these numbers are equal.
    pub joints: [u32; 2],
}

impl<K: Key> SpaceZBuffer<K> {
    /// The visible lines of the opaque props, joined into polylines.
    ///
    /// Each line is drawn once. There is none across a flat side or along the screen's border.
    pub fn lines(&self, settings: &LineSettings) -> Vec<ViewLine<K>> {
        let by_normals = settings.by_normals();
        let screen = &self.screen;
        let draw = |edge: EdgeId, facets: [FacetId; 2], at: DVec2| {
            screen
                .classify(&screen.map.line(edge), facets, at, settings, by_normals)
                .filter(|&(_, kind)| settings.draws(kind))
        };
        join(screen.segments(draw), false)
    }
}

#[inline(always)]
fn is_on_screen_border(line: &Line) -> bool {
    (line.from.cmpeq(line.to) & line.from.abs().cmpeq(DVec2::splat(HALF_SCREEN))).any()
}

/// Whether two facets are at one depth at a point, give or take `steps` on the screen.
#[inline]
pub(crate) fn meet(a: &Facet, b: &Facet, at: DVec2, steps: f64) -> bool {
    let margin =
        a.error_bound.at(at).abs() + b.error_bound.at(at).abs() + steps * (a.depth.per_step() + b.depth.per_step());
    (a.depth.at(at) - b.depth.at(at)).abs() <= margin
        && a.range[0].max(b.range[0]) <= a.range[1].min(b.range[1]) + margin.min(1e-6)
}

impl<K: Key> Screen<K> {
    /// The owner and the kind of the line between two facets, near the point `at` of `line`.
    fn classify(
        &self,
        line: &Line,
        ids: [FacetId; 2],
        at: DVec2,
        settings: &LineSettings,
        by_normals: impl Fn(glam::Vec3, glam::Vec3) -> Option<LineKind>,
    ) -> Option<(K, LineKind)> {
        let painted = &self.map.labels;
        let outline =
            |is_open: Option<bool>| if is_open == Some(true) { LineKind::Border } else { LineKind::Silhouette };
        let (owner, kind) = match [self.facet(ids[0]), self.facet(ids[1])] {
            _ if is_on_screen_border(line) || painted.face(ids[0]) == painted.face(ids[1]) => return None,
            // The two surfaces touch here: along a side of one or both, or where they pierce each other.
            [Some(a), Some(b)] if meet(a, b, at, 2.0) => {
                let is_one_prop = painted.seen_row(ids[0]) == painted.seen_row(ids[1]);
                let angle = by_normals(a.normal, b.normal);
                let inner_kind = || {
                    if angle.is_some_and(|kind| settings.draws(kind)) {
                        return angle;
                    } else if !settings.draws(LineKind::Tangent) && !settings.draws(LineKind::Material) {
                        return None;
                    }
                    let mesh = &painted.seen(ids[0])?.prop.mesh.0;
                    settings.inner_kind(
                        angle,
                        mesh,
                        ids.map(|id| mesh.faces[painted.facets[id].face as usize].triangles[0]),
                    )
                };
                let rank =
                    |index: usize| painted.seen(ids[index]).map(|seen| (seen.prop.role != Role::Opaque, seen.key));
                let lesser = usize::from(!is_one_prop && rank(1) < rank(0));
                match [a.side_on(line), b.side_on(line)] {
                    _ if is_one_prop && angle.is_none() => (0, inner_kind()?),
                    [Some(_), Some(_)] if is_one_prop => (0, inner_kind()?),
                    [None, None] => (lesser, LineKind::Crossing),
                    sides => {
                        let owner = if sides[lesser].is_some() { lesser } else { 1 - lesser };
                        (owner, outline(sides[owner]))
                    }
                }
            }
            // The depth jumps here, so the line is the outline of the nearer.
            facets => {
                let [a, b] = facets.map(|facet| facet.map_or(f64::NEG_INFINITY, |facet| facet.depth_at(at)));
                let nearer = usize::from(b > a);
                (nearer, outline(facets[nearer]?.side_on(line)))
            }
        };
        painted.seen(ids[owner]).filter(|seen| seen.prop.role == Role::Opaque).map(|seen| (seen.key, kind))
    }
}

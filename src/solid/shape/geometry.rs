//! A 3D shape in its own coordinates: triangles, round parts, or both.

use std::sync::{Arc, OnceLock};

use glam::{Affine3A, DMat3, DQuat, DVec3, Vec3};

use super::form::Form;
use crate::bvh::Aabb3;
use crate::mesh::{MAX_TRIANGLES, MeshError, TriangleMesh};
use crate::model::{Round, SCALE_NOISE, ShapeError, UNEVENNESS};

/// One solid has at most this many round parts, as each is tested in turn.
const MAX_ROUND_PARTS: usize = 1024;
/// The most points of a cloud, and of one of its solids.
const MAX_CLOUD_POINTS: usize = 1 << 22;
const CLOUD_GROUP: usize = 16;
/// A stand-in is the mesh that takes the place of a round part. It has this many sides round its axis.
const STAND_IN_SIDES: u32 = 52;
/// More than the triangles of one stand-in, or its vertices.
const STAND_IN_SIZE: usize = 3000;

/// A sphere or a capsule within a solid.
#[derive(Clone, Debug)]
pub(crate) struct RoundPart {
    pub ends: [Vec3; 2],
    pub radius: f32,
    core: OnceLock<Box<Form>>,
}

/// What the clones of a [`Solid`] share.
#[derive(Clone, Debug, Default)]
pub(crate) struct Geometry {
    /// All of it as triangles. With round parts, their stand-ins are made when they are first needed.
    form: OnceLock<Form>,
    pub rounds: Vec<RoundPart>,
    /// What it has besides round parts, if it has both.
    pub rest: Option<Solid>,
    /// `None` if it is empty.
    pub bounds: Option<Aabb3>,
}

/// A triangle mesh, concave or hollow as it may be, as the set of points that it stands for; or a
/// sphere or capsule. Clones share their data.
///
/// Each part that is closed is solid, however it is wound, and parts may overlap. A closed
/// part that lies within another and is wound against it is a cavity. What is not closed is a
/// sheet, with no inside. Cracks are closed as [`TriangleMesh`] describes.
///
/// ```
/// use bevy_space_model::mesh::TriangleMesh;
/// use bevy_space_model::solid::Solid;
/// use glam::Vec3;
///
/// let cube = TriangleMesh::cuboid(Vec3::ZERO, Vec3::ONE)?;
/// assert!(Solid::new(&cube).is_solid());
///
/// let without_lid = TriangleMesh::new(cube.positions(), &cube.triangles()[2..])?;
/// assert_eq!(Solid::new(&without_lid).open_edges().len(), 4);
/// # Ok::<(), bevy_space_model::mesh::MeshError>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Solid(pub(crate) Arc<Geometry>);

/// The scale of a matrix that keeps spheres round.
#[inline]
pub(crate) fn uniform_scale(matrix: &DMat3) -> Option<f64> {
    let DMat3 { x_axis: x, y_axis: y, z_axis: z } = *matrix;
    let squares = DVec3::new(x.length_squared(), y.length_squared(), z.length_squared());
    let mean = squares.element_sum() / 3.0;
    let unevenness = (squares - mean).abs().element_sum() + x.dot(y).abs() + y.dot(z).abs() + z.dot(x).abs();
    (unevenness < 2.0 * UNEVENNESS * mean)
        .then(|| if (mean - 1.0).abs() < 2.0 * SCALE_NOISE { 1.0 } else { mean.sqrt() })
}

impl RoundPart {
    /// The segment between its centres, as one flat triangle.
    pub fn core(&self) -> &Form {
        self.core.get_or_init(|| Box::new(Form::segment(self.ends)))
    }

    fn bounds(&self) -> Aabb3 {
        Aabb3::around(self.ends.map(DVec3::from)).grown(f64::from(self.radius))
    }

    /// A mesh with its corners on the surface, and its pose.
    fn stand_in(&self) -> Result<(Solid, Affine3A), MeshError> {
        let [from, to] = self.ends;
        let round = Round { radius: self.radius, length: from.distance(to) };
        let mut profile: Vec<_> = round.stand_in().filter(|point| point.x >= 0.0).collect();
        profile.sort_by(|a, b| a.y.total_cmp(&b.y));
        profile.dedup();
        let turn = DQuat::from_rotation_arc(DVec3::Y, (to - from).as_dvec3().normalize_or(DVec3::Y)).as_quat();
        let solid = Solid::new(&TriangleMesh::lathe(&profile, STAND_IN_SIDES)?);
        Ok((solid, Affine3A::from_rotation_translation(turn, from.midpoint(to))))
    }
}

impl Geometry {
    /// Its triangles, with stand-ins for the round parts.
    #[inline]
    pub fn form(&self) -> &Form {
        self.form.get_or_init(|| {
            let merged = || {
                let parts = self.rounds.iter().map(RoundPart::stand_in).collect::<Result<Vec<_>, _>>()?;
                let rest = self.rest.iter().map(|rest| (rest, Affine3A::IDENTITY));
                merge_triangles(rest.chain(parts.iter().map(|(solid, pose)| (solid, *pose))))
            };
            // Sizes and numbers were checked, so only the empty solid gives no mesh.
            crate::base::tasks::alone(merged).unwrap_or_default()
        })
    }

    /// Edits its triangles. Round parts become their stand-ins.
    pub fn edit(&mut self, edit: impl FnOnce(&mut Form)) {
        self.form();
        let mut form = self.form.take().unwrap_or_default();
        edit(&mut form);
        *self = form.into();
    }

    /// About how many triangles it has, with stand-ins, which this does not make.
    pub fn triangle_count(&self) -> usize {
        match &self.rest {
            _ if self.rounds.is_empty() => self.form().triangles.len(),
            rest => self.rounds.len() * STAND_IN_SIZE + rest.as_ref().map_or(0, |rest| rest.0.triangle_count()),
        }
    }

    pub fn is_edited(&self) -> bool {
        self.form.get().is_some_and(|form| form.is_edited)
    }

    pub fn bytes(&self) -> usize {
        let rest = self.rest.as_ref().map_or(0, |rest| rest.0.bytes());
        size_of::<Self>() + self.form.get().map_or(0, Form::bytes) + size_of_val(&self.rounds[..]) + rest
    }
}

impl From<Form> for Geometry {
    fn from(form: Form) -> Self {
        Self { bounds: form.boxes.bounds(), form: form.into(), rounds: Vec::new(), rest: None }
    }
}

fn merge_triangles<'a>(parts: impl IntoIterator<Item = (&'a Solid, Affine3A)>) -> Result<Form, MeshError> {
    let (mut positions, mut triangles) = (Vec::new(), Vec::new());
    for (form, pose) in parts.into_iter().map(|(solid, pose)| (solid.form(), pose.as_daffine3())) {
        if positions.len() + form.positions.len() > MAX_TRIANGLES {
            return Err(MeshError::TooLarge);
        }
        let (first, is_mirrored) = (positions.len() as u32, pose.matrix3.determinant() < 0.0);
        let shifted = form.living().map(|index| form.triangles[index as usize].map(|vertex| first + vertex));
        triangles.extend(shifted.map(|[a, b, c]| if is_mirrored { [a, c, b] } else { [a, b, c] }));
        positions.extend(form.positions.iter().map(|&at| pose.transform_point3(at.into()).as_vec3()));
    }
    Ok(Form::new(&TriangleMesh::new(&positions, &triangles)?))
}

impl Solid {
    /// Finds the mesh's closed parts and cavities. The default solid is empty.
    pub fn new(mesh: &TriangleMesh) -> Self {
        Self(Arc::new(Form::new(mesh).into()))
    }

    /// A sphere round the origin. See [`Self::capsule`].
    pub fn sphere(radius: f32) -> Result<Self, ShapeError> {
        Self::capsule(radius, 0.0)
    }

    /// All points within `radius` of a segment of `length` along y, whose middle is the origin.
    ///
    /// It is truly round. A mesh with its corners on the surface, and 52 sides round the axis, stands in
    /// for it where the answer is made of triangles, as for cells, regions, sections and
    /// [`Self::triangles`], and under a scale that is not uniform.
    pub fn capsule(radius: f32, length: f32) -> Result<Self, ShapeError> {
        let Round { radius, length } = Round::new(radius, length)?;
        if radius == 0.0 {
            return Err(ShapeError::BadArgument("a radius must be positive"));
        }
        Ok(Self::with_rounds([([-0.5, 0.5].map(|end| Vec3::Y * end * length + 0.0), radius)], None)?)
    }

    /// Capsules, each as two centres and a radius, and a solid that has no round parts.
    pub(crate) fn with_rounds(
        capsules: impl IntoIterator<Item = ([Vec3; 2], f32)>,
        rest: Option<Solid>,
    ) -> Result<Self, MeshError> {
        let rounds: Vec<_> =
            capsules.into_iter().map(|(ends, radius)| RoundPart { ends, radius, core: OnceLock::new() }).collect();
        let rest = rest.filter(|rest| !rest.is_empty());
        let is_sound =
            |part: &RoundPart| part.radius > 0.0 && (part.ends[0].abs() + part.ends[1].abs() + part.radius).is_finite();
        let size = rest.as_ref().map_or(0, |rest| rest.form().triangles.len().max(rest.form().positions.len()));
        if let Some(index) = rounds.iter().position(|part| !is_sound(part)) {
            return Err(MeshError::NotFinite(index));
        } else if rounds.len() > MAX_ROUND_PARTS || size + rounds.len() * STAND_IN_SIZE > MAX_TRIANGLES {
            return Err(MeshError::TooLarge);
        } else if rounds.is_empty() {
            return rest.ok_or(MeshError::Empty);
        }
        let boxes = rounds.iter().map(RoundPart::bounds).chain(rest.as_ref().and_then(|rest| rest.0.bounds));
        let bounds = boxes.reduce(|a, b| a.union(&b));
        Ok(Self(Arc::new(Geometry { form: OnceLock::new(), rounds, rest, bounds })))
    }

    /// Several solids, each at a pose, as one. Sheets that close each other become a solid.
    ///
    /// Up to 1,024 spheres and capsules stay round, if their scale is uniform. Others become their stand-ins.
    pub fn merge<'a>(parts: impl IntoIterator<Item = (&'a Solid, Affine3A)>) -> Result<Self, MeshError> {
        let (mut capsules, mut meshes) = (Vec::new(), Vec::new());
        for (solid, pose) in parts {
            let (Geometry { rounds, rest, .. }, wide_pose) = (&*solid.0, pose.as_daffine3());
            let stays_round = !rounds.is_empty() && capsules.len() + rounds.len() <= MAX_ROUND_PARTS;
            match uniform_scale(&wide_pose.matrix3) {
                Some(scale) if stays_round => {
                    let placed = |end: Vec3| wide_pose.transform_point3(end.into()).as_vec3();
                    let radius = |part: &RoundPart| (part.radius * scale as f32).max(f32::MIN_POSITIVE);
                    capsules.extend(rounds.iter().map(|part| (part.ends.map(placed), radius(part))));
                    meshes.extend(rest.iter().map(|rest| (rest, pose)));
                }
                _ => meshes.push((solid, pose)),
            }
        }
        match merge_triangles(meshes) {
            Err(MeshError::Empty) => Self::with_rounds(capsules, None),
            rest => Self::with_rounds(capsules, Some(Self(Arc::new(rest?.into())))),
        }
    }

    /// A ball of one radius round each point of a cloud, as solids of up to 16 neighbours. Put each in a model,
    /// whose BVH then finds the few that are near anything.
    pub fn point_cloud(points: &[Vec3], radius: f32) -> Result<Vec<Self>, ShapeError> {
        Self::sphere(radius)?;
        if points.len() > MAX_CLOUD_POINTS {
            return Err(ShapeError::BadArgument("a cloud may have at most 4,194,304 points"));
        } else if !points.iter().all(|point| point.is_finite()) {
            return Err(ShapeError::NotFinite);
        }
        let (mut points, mut solids) = (points.to_vec(), Vec::new());
        // Some sensors write one point for each pixel that has no return.
        points.sort_unstable_by_key(|&point| super::form::point_key(point));
        points.dedup();
        let mut open = vec![&mut points[..]];
        while let Some(group) = open.pop() {
            if group.len() > CLOUD_GROUP {
                let axis = Aabb3::around(group.iter().map(|point| point.as_dvec3())).size().max_position();
                group.select_nth_unstable_by(group.len() / 2, |a, b| a[axis].total_cmp(&b[axis]));
                open.extend(<[_; 2]>::from(group.split_at_mut(group.len() / 2)));
            } else if !group.is_empty() {
                solids.push(Self::with_rounds(group.iter().map(|&point| ([point; 2], radius)), None)?);
            }
        }
        Ok(solids)
    }

    /// A solid of triangles that are known to be closed, and to face outward.
    pub(crate) fn closed(triangles: impl IntoIterator<Item = [Vec3; 3]>) -> Self {
        let mut form = Form::default();
        form.replace(&[], triangles.into_iter().collect());
        form.is_edited = false;
        Self(Arc::new(form.into()))
    }

    #[inline]
    pub(crate) fn form(&self) -> &Form {
        self.0.form()
    }

    /// Its triangles but for any stand-ins.
    fn mesh_form(&self) -> Option<&Form> {
        if self.0.rounds.is_empty() { Some(self.form()) } else { self.0.rest.as_ref().map(Self::form) }
    }

    /// Whether all of it was taken as solid, and no part as a sheet.
    pub fn is_solid(&self) -> bool {
        self.mesh_form().is_none_or(|form| !form.has_sheet)
    }

    /// Whether it has no points, as when all of it was carved away.
    pub fn is_empty(&self) -> bool {
        self.0.bounds.is_none()
    }

    /// The edges where its sheets end, or where their two sides cannot be told apart.
    pub fn open_edges(&self) -> &[[Vec3; 2]] {
        self.mesh_form().map_or(&[], |form| &form.open_edges)
    }

    /// Each triangle with the index that answers know it by. That is its index in the mesh, until
    /// the solid is carved. Those of closed parts run anticlockwise from outside.
    pub fn triangles(&self) -> impl Iterator<Item = (usize, [Vec3; 3])> + '_ {
        self.form().living().map(|index| (index as usize, self.form().corners(index)))
    }

    /// The least and the greatest corner of a box round it, unless it is empty.
    pub fn bounds(&self) -> Option<[Vec3; 2]> {
        self.0.bounds.map(|bounds| [bounds.low.as_vec3(), bounds.high.as_vec3()])
    }

    /// Its triangles as a mesh. An empty solid gives [`MeshError::Empty`].
    pub fn to_triangle_mesh(&self) -> Result<TriangleMesh, MeshError> {
        let triangles: Vec<_> = self.form().living().map(|index| self.form().triangles[index as usize]).collect();
        TriangleMesh::new(&self.form().positions, &triangles)
    }

    /// Whether both are clones of one solid.
    pub(crate) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// Refuses a solid that has a sheet in it, as set operations do, with a place where it is open.
    pub fn check_closed(&self) -> Result<(), ShapeError> {
        let [from, to] = match self.open_edges().first() {
            _ if self.is_solid() => return Ok(()),
            Some(edge) => *edge,
            None => return Err(ShapeError::NotFilled),
        };
        Err(ShapeError::Open { from, to, edges: self.open_edges().len() })
    }
}

/// The length of each column: how much a matrix stretches each axis.
#[inline]
pub(crate) fn column_lengths(matrix: &DMat3) -> DVec3 {
    DVec3::new(matrix.x_axis.length(), matrix.y_axis.length(), matrix.z_axis.length())
}

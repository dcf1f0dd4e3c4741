//! What is drawn of a view: lines, shaded surfaces and cut faces.

use glam::{DVec2, Vec3};

use super::section::Part;
use super::settings::{SvgError, SvgSettings, SvgStyle};
use crate::bvh::Aabb2;
use crate::model::Key;
use crate::trapezoids::Patch;
use crate::zbuffer::{Scenery, SpaceZBuffer, ViewLine, Viewpoint};

/// Where something of one prop shows.
pub(super) struct Area<K> {
    pub entity: K,
    /// No two cross, so any fill rule will do.
    pub rings: Vec<Vec<DVec2>>,
}

impl<K> Area<K> {
    fn new(entity: K, patches: &[Patch]) -> Self {
        Self { entity, rings: patches.iter().flat_map(Patch::rings).map(|ring| ring.to_vec()).collect() }
    }
}

/// In screen coordinates, until it is placed.
pub(super) struct Picture<K> {
    pub lines: Vec<ViewLine<K>>,
    /// Each with its shade of grey.
    pub surfaces: Vec<(Area<K>, u8)>,
    pub cuts: Vec<Area<K>>,
}

impl<K: Key> Picture<K> {
    pub const EMPTY: Self = Self { lines: Vec::new(), surfaces: Vec::new(), cuts: Vec::new() };

    /// What `buffer` shows from `viewpoint`.
    pub fn of(
        buffer: &SpaceZBuffer<K>,
        scenery: &Scenery<K>,
        viewpoint: &Viewpoint<K>,
        settings: &SvgSettings,
    ) -> Self {
        let mut picture = Self::EMPTY;
        if settings.style != SvgStyle::Lines {
            let light = viewpoint.pose.transform_vector3(Vec3::new(-0.3, 0.6, 0.75)).normalize();
            for surface in buffer.surfaces() {
                let grey = (150.0 + 95.0 * surface.normal.dot(light)) as u8;
                picture.surfaces.push((Area::new(surface.entity, &surface.patches), grey));
            }
        }
        if settings.style != SvgStyle::Surfaces {
            picture.lines = buffer.lines(&settings.lines);
            if settings.hidden_lines {
                picture.lines.extend(buffer.hidden_lines(scenery, &settings.lines));
            }
        }
        picture
    }

    /// Draws `scenery`, or what is left of it if that is given.
    pub fn draw(
        scenery: &Scenery<K>,
        cut: Option<&Scenery<(K, Part)>>,
        viewpoint: &Viewpoint<K>,
        settings: &SvgSettings,
    ) -> Result<Self, SvgError> {
        let Some(cut) = cut else {
            let mut buffer = SpaceZBuffer::default();
            buffer.update(scenery, viewpoint)?;
            return Ok(Self::of(&buffer, scenery, viewpoint, settings));
        };
        let (mut buffer, mut eye) = (SpaceZBuffer::default(), Viewpoint::new(viewpoint.lens, viewpoint.pose));
        eye.max_vertices = viewpoint.max_vertices;
        buffer.update(cut, &eye)?;
        let Picture { lines, surfaces, .. } = Picture::of(&buffer, cut, &eye, settings);
        let line = |ViewLine { entity: (entity, _), kind, hidden, points }| ViewLine { entity, kind, hidden, points };
        let surface = |(Area { entity: (entity, _), rings }, grey)| (Area { entity, rings }, grey);
        let caps = buffer.visible().into_iter().filter(|((_, part), _)| *part == Part::Cap);
        Ok(Self {
            lines: lines.into_iter().map(line).collect(),
            surfaces: surfaces.into_iter().map(surface).collect(),
            cuts: caps.map(|(key, _)| Area::new(key.0, &buffer.patches_of(key))).collect(),
        })
    }

    fn points(&mut self) -> impl Iterator<Item = &mut DVec2> {
        let areas = self.surfaces.iter_mut().map(|(area, _)| area).chain(&mut self.cuts);
        self.lines.iter_mut().map(|line| &mut line.points).chain(areas.flat_map(|area| &mut area.rings)).flatten()
    }

    pub fn bounds(&mut self) -> Aabb2 {
        Aabb2::around(self.points().map(|point| *point))
    }

    pub fn place(&mut self, to_page: impl Fn(DVec2) -> DVec2) {
        self.points().for_each(|point| *point = to_page(*point));
    }

    pub fn add(&mut self, other: Self) {
        self.lines.extend(other.lines);
        self.surfaces.extend(other.surfaces);
        self.cuts.extend(other.cuts);
    }
}

//! The open collisions, as a snapshot keeps them.

use bevy::prelude::*;

use super::listeners::{Heard, Report};
use super::{Passing, Reports, Touching, is_in_model};
use crate::model::ordered;

/// What a snapshot keeps of the [`Reports`].
#[derive(Clone)]
pub(in crate::plugin) struct OpenReports {
    open: Vec<Report>,
    passing: Vec<Passing>,
    syncs: u32,
}

impl Reports {
    pub fn save(&self) -> OpenReports {
        OpenReports { open: self.open.values().copied().collect(), passing: self.passing.clone(), syncs: self.syncs }
    }
}

impl OpenReports {
    pub fn map_entities(&mut self, mapper: &mut impl EntityMapper) {
        for side in self.open.iter_mut().flat_map(|report| &mut report.sides) {
            (side.shape, side.body) = (mapper.get_mapped(side.shape), mapper.get_mapped(side.body));
        }
        for Passing { contact, .. } in &mut self.passing {
            let [a, b] = contact.pair.map(|entity| mapper.get_mapped(entity));
            (contact.pair, contact.normal) = (ordered(a, b), if a <= b { contact.normal } else { -contact.normal });
        }
    }

    /// Replaces the reports, and each [`Touching`] list with them. The models must have been restored.
    pub fn restore(&self, world: &mut World) {
        let mut reports = Reports { passing: self.passing.clone(), syncs: self.syncs, ..default() };
        self.open.iter().for_each(|&report| reports.keep_open(report));
        let before = std::mem::replace(&mut *world.resource_mut::<Reports>(), reports);
        world.resource_mut::<Reports>().doubted = before.doubted;
        let lists =
            before.open.values().map(|report| (report, false)).chain(self.open.iter().map(|report| (report, true)));
        for (&Report { sides: [first, second], .. }, is_restored) in lists {
            for [own, other] in [[first, second], [second, first]] {
                let is_listed = is_restored
                    && own.shape_heard == Heard::Start
                    && [own, other].iter().all(|side| is_in_model(world, side.shape));
                world
                    .get_mut::<Touching>(own.shape)
                    .into_iter()
                    .for_each(|list| Touching::set(list, other.shape, is_listed));
            }
        }
    }
}

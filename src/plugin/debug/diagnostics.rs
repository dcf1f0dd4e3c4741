//! What the models cost, as Bevy diagnostics.

use std::time::Duration;

use bevy::diagnostic::{Diagnostic, DiagnosticPath, Diagnostics, RegisterDiagnostic};
use bevy::platform::time::Instant;
use bevy::prelude::*;

use crate::plugin::shapes::{Phase, Stage};
use crate::plugin::{SpaceModel2d, SpaceModel3d, View};

/// Memory is counted once in this many frames, as that visits every shape.
const MEMORY_INTERVAL: u32 = 30;

/// Adds Bevy diagnostics for the time, the relinks and the memory of the space models.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct SpaceModelDiagnosticsPlugin;

impl SpaceModelDiagnosticsPlugin {
    /// The milliseconds of a frame that went on bringing both models up to date.
    pub const UPDATE_TIME: DiagnosticPath = DiagnosticPath::const_new("space_model/update_time");
    /// The 2D shapes that were moved in a frame: in place, by lifting them, or as visitors.
    pub const RELINKS: DiagnosticPath = DiagnosticPath::const_new("space_model/relinks");
    /// The megabytes of both models and of all views.
    pub const MEMORY: DiagnosticPath = DiagnosticPath::const_new("space_model/memory");
}

#[derive(Resource, Default)]
struct Tally {
    started: Option<Instant>,
    spent: Duration,
    relinks: u64,
    frames: u32,
}

impl Plugin for SpaceModelDiagnosticsPlugin {
    fn build(&self, app: &mut App) {
        let start = |mut tally: ResMut<Tally>| tally.started = Some(Instant::now());
        let stop = |mut tally: ResMut<Tally>| {
            let spent = tally.started.take().map_or(Duration::ZERO, |started| started.elapsed());
            tally.spent += spent;
        };
        app.init_resource::<Tally>()
            .register_diagnostic(Diagnostic::new(Self::UPDATE_TIME).with_suffix("ms"))
            .register_diagnostic(Diagnostic::new(Self::RELINKS))
            .register_diagnostic(Diagnostic::new(Self::MEMORY).with_suffix("MB"))
            .add_systems(Phase::Mirror, (start.before(Stage::Settings), stop.after(Stage::Mirroring)))
            .add_systems(Last, measure);
    }
}

fn measure(
    mut diagnostics: Diagnostics,
    mut tally: ResMut<Tally>,
    (plane, solids): (If<Res<SpaceModel2d>>, If<Res<SpaceModel3d>>),
    views: Query<&View>,
) {
    type Paths = SpaceModelDiagnosticsPlugin;
    let stats = plane.stats();
    let relinks = stats.relinks + stats.reinsertions + stats.visitor_moves;
    diagnostics.add_measurement(&Paths::UPDATE_TIME, || tally.spent.as_secs_f64() * 1e3);
    diagnostics.add_measurement(&Paths::RELINKS, || relinks.saturating_sub(tally.relinks) as f64);
    if tally.frames == 0 {
        let of_views = || views.iter().map(|view| view.memory_bytes()).sum::<usize>();
        diagnostics.add_measurement(&Paths::MEMORY, || {
            (plane.memory_bytes() + solids.memory_bytes() + of_views()) as f64 / 1e6
        });
    }
    *tally = Tally { relinks, frames: (tally.frames + 1) % MEMORY_INTERVAL, ..default() };
}

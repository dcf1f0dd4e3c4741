//! The diagnostics.

use bevy::diagnostic::DiagnosticsStore;
use bevy_space_model::prelude::{SpaceModelDiagnosticsPlugin as Paths, *};

use crate::harness::{Harness, at, square};

#[test]
fn diagnostics_count_each_frames_relinks_time_and_memory() {
    let mut app =
        Harness::with_plugins((bevy::asset::AssetPlugin::default(), SpaceModelPlugin::default(), Paths::default()));
    let shapes = [0.0, 5.0, 10.0].map(|x| app.spawn((square(1.0), at(x, 0.0))));
    let value = |app: &Harness, path| app.world().resource::<DiagnosticsStore>().get(&path).unwrap().value().unwrap();
    let empty = value(&app, Paths::MEMORY);
    (0..40).for_each(|_| app.update());
    assert!(value(&app, Paths::RELINKS) == 0.0 && value(&app, Paths::MEMORY) > empty);

    app.edit(shapes[0]).insert(at(0.1, 0.0));
    app.edit(shapes[2]).insert(at(50.0, 9.0));
    app.update();
    assert!(value(&app, Paths::RELINKS) == 2.0 && value(&app, Paths::UPDATE_TIME) > 0.0);
}

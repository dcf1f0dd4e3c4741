//! What `StandardMaterial` says of a mesh: whether it hides things, and which sides are drawn.

use bevy::pbr::{MeshMaterial3d, StandardMaterial};
use bevy::prelude::*;
use bevy::render::render_resource::Face;

use super::Viewer;
use super::scenery::{SceneryMirror, mirror_scenery};
use crate::plugin::SpaceModelSystems;
use crate::plugin::assets::{AssetEdits, watch};
use crate::plugin::parking::wake;
use crate::zbuffer::{Role, Sides};

type Standard = MeshMaterial3d<StandardMaterial>;

pub(super) fn build(app: &mut App) {
    watch::<StandardMaterial>(app);
    wake::<Standard>(app);
    app.add_observer(|event: On<Remove, Standard>, mut mirror: ResMut<SceneryMirror>| {
        if mirror.surfaces.remove(&event.entity).is_some() {
            mirror.due.push(event.entity);
        }
    })
    .add_systems(
        PostUpdate,
        read_materials.before(mirror_scenery).in_set(SpaceModelSystems::Views).ambiguous_with_all(),
    );
}

fn surface(material: Option<&StandardMaterial>) -> (Role, Sides) {
    // Nothing is drawn until the material has loaded.
    let Some(material) = material else { return (Role::OnlySeen, Sides::Both) };
    let is_opaque = material.alpha_mode == AlphaMode::Opaque && material.specular_transmission == 0.0;
    let sides = match material.cull_mode {
        Some(Face::Back) => Sides::Front,
        Some(Face::Front) => Sides::Back,
        None => Sides::Both,
    };
    (if is_opaque { Role::Opaque } else { Role::OnlySeen }, sides)
}

fn read_materials(
    mut mirror: ResMut<SceneryMirror>,
    viewers: Query<(), With<Viewer>>,
    users: Query<(Entity, Ref<Standard>)>,
    materials: Option<Res<Assets<StandardMaterial>>>,
    (mut edits, events): (ResMut<AssetEdits<StandardMaterial>>, Res<Messages<AssetEvent<StandardMaterial>>>),
    mut known_events: Local<u64>,
) {
    edits.follow(&events);
    let are_all_due = std::mem::replace(&mut *known_events, edits.count) != edits.count || !mirror.is_watched;
    if viewers.is_empty() {
        return;
    }
    for (entity, material) in users.iter().filter(|(_, material)| are_all_due || material.is_changed()) {
        let surface = surface(materials.as_ref().and_then(|materials| materials.get(material.id())));
        if mirror.surfaces.insert(entity, surface) != Some(surface) {
            mirror.due.push(entity);
        }
    }
}

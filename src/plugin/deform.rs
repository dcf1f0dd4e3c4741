//! Skinned and morphed meshes in their present pose, as Bevy's shaders work it out.

use bevy::ecs::system::SystemParam;
use bevy::mesh::VertexAttributeValues;
use bevy::mesh::morph::{MeshMorphWeights, MorphWeights};
use bevy::mesh::skinning::{SkinnedMesh, SkinnedMeshInverseBindposes};
use bevy::prelude::*;

use super::mesh_assets::MeshAssets;
use super::meshes::{self, MeshFault};
use super::views::PropMesh;

#[derive(SystemParam)]
pub(super) struct Deformers<'w, 's> {
    skins: Query<'w, 's, (Entity, Ref<'static, SkinnedMesh>)>,
    morphs: Query<'w, 's, (Entity, Ref<'static, MeshMorphWeights>)>,
    weights: Query<'w, 's, Ref<'static, MorphWeights>>,
    joints: Query<'w, 's, Ref<'static, GlobalTransform>>,
    bindposes: Option<Res<'w, Assets<SkinnedMeshInverseBindposes>>>,
}

impl Deformers<'_, '_> {
    /// The entities whose joints or weights changed.
    pub fn changed(&self) -> impl Iterator<Item = Entity> {
        let skinned = self.skins.iter().filter(|(_, skin)| {
            skin.is_changed() || self.joints.iter_many(&skin.joints).any(|joint| joint.is_changed())
        });
        let morphed = self.morphs.iter().filter(|(_, morph)| match **morph {
            _ if morph.is_changed() => true,
            MeshMorphWeights::Reference(owner) => self.weights.get(owner).is_ok_and(|weights| weights.is_changed()),
            MeshMorphWeights::Value { .. } => false,
        });
        skinned.map(|entry| entry.0).chain(morphed.map(|entry| entry.0))
    }

    /// Whether an entity is skinned or morphed.
    pub fn deform(&self, entity: Entity) -> bool {
        self.skins.contains(entity) || self.morphs.contains(entity)
    }

    pub fn is_skinned(&self, entity: Entity) -> bool {
        self.skins.contains(entity)
    }

    /// A skinned entity's mesh as its joints hold it now, in the entity's own coordinates. Bevy draws it with
    /// no regard to the entity's transform, which an armature often scales. `None` if there is no whole skin.
    pub fn skinned_copy(&self, entity: Entity, id: AssetId<Mesh>, assets: &MeshAssets) -> Option<Mesh> {
        let ((_, skin), mesh) = (self.skins.get(entity).ok()?, assets.get(id).ok()??);
        let mut positions = meshes::positions(mesh).ok()?;
        self.skin(&mut positions, mesh, &skin, self.bindposes.as_ref()?.get(&skin.inverse_bindposes)?).ok()?;
        let to_local = self.joints.get(entity).ok()?.affine().inverse();
        positions.iter_mut().for_each(|position| *position = to_local.transform_point3(*position));
        Some(mesh.clone().with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, positions))
    }

    pub fn posed(&self, entity: Entity, id: AssetId<Mesh>, assets: &MeshAssets) -> Result<PropMesh, MeshFault> {
        let Some(mesh) = assets.get(id)? else { return Ok(PropMesh::Loading) };
        let mut positions = meshes::positions(mesh)?;
        if let Ok((_, morph)) = self.morphs.get(entity) {
            self.morph(&mut positions, mesh, &morph);
        }
        let Ok((_, skin)) = self.skins.get(entity) else {
            return Ok(meshes::triangle_mesh_at(mesh, &positions)?.into());
        };
        let bindposes = self.bindposes.as_ref().and_then(|assets| assets.get(&skin.inverse_bindposes));
        let Some(bindposes) = bindposes else { return Ok(PropMesh::Loading) };
        self.skin(&mut positions, mesh, &skin, bindposes)?;
        Ok(meshes::triangle_mesh_at(mesh, &positions)?.map_or(PropMesh::Empty, PropMesh::InWorld))
    }

    fn morph(&self, positions: &mut [Vec3], mesh: &Mesh, morph: &MeshMorphWeights) {
        let weights = match morph {
            MeshMorphWeights::Value { weights } => weights,
            MeshMorphWeights::Reference(owner) => {
                self.weights.get(*owner).map_or(&[][..], |weights| weights.into_inner().weights())
            }
        };
        let targets = mesh.try_morph_targets().map_or(&[][..], Vec::as_slice);
        for (target, &weight) in
            targets.chunks(positions.len().max(1)).zip(weights).filter(|(_, weight)| **weight != 0.0)
        {
            positions.iter_mut().zip(target).for_each(|(position, offset)| *position += offset.position * weight);
        }
    }

    fn skin(
        &self,
        positions: &mut [Vec3],
        mesh: &Mesh,
        skin: &SkinnedMesh,
        bindposes: &[Mat4],
    ) -> Result<(), MeshFault> {
        let attributes = [Mesh::ATTRIBUTE_JOINT_INDEX, Mesh::ATTRIBUTE_JOINT_WEIGHT]
            .map(|attribute| mesh.try_attribute(attribute).ok());
        let [Some(VertexAttributeValues::Uint16x4(indices)), Some(VertexAttributeValues::Float32x4(weights))] =
            attributes
        else {
            return Err(MeshFault::Deformation("the skinned mesh has no joint indices or weights"));
        };
        let matrix = |(&joint, &bindpose): (&Entity, &Mat4)| Some(self.joints.get(joint).ok()?.to_matrix() * bindpose);
        let matrices: Vec<Option<Mat4>> = skin.joints.iter().zip(bindposes).map(matrix).collect();
        for ((position, indices), weights) in positions.iter_mut().zip(indices).zip(weights) {
            let pulls = indices.iter().zip(weights).filter(|(_, weight)| **weight != 0.0);
            let pulls = pulls.map(|(&index, &weight)| {
                Some(matrices.get(usize::from(index))?.as_ref()?.transform_point3(*position) * weight)
            });
            let sum: Option<Vec3> = pulls.sum();
            *position = sum.ok_or(MeshFault::Deformation("the skinned mesh names a joint that does not exist"))?;
        }
        Ok(())
    }
}

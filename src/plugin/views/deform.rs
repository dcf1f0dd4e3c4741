//! Skinned and morphed meshes in their present pose, as Bevy's shaders work it out.

use bevy::ecs::system::SystemParam;
use bevy::mesh::VertexAttributeValues;
use bevy::mesh::morph::{MeshMorphWeights, MorphWeights};
use bevy::mesh::skinning::{SkinnedMesh, SkinnedMeshInverseBindposes};
use bevy::prelude::*;

use crate::mesh::TriangleMesh;
use crate::plugin::meshes::{self, MeshAssets, MeshFault};

/// A mesh, if there is anything to see, and whether it is in world coordinates.
type Posed = Option<(TriangleMesh, bool)>;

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
        let morphed = self.morphs.iter().filter(|(_, morph)| {
            morph.is_changed() || matches!(**morph, MeshMorphWeights::Reference(owner) if self.weights.get(owner).is_ok_and(|weights| weights.is_changed()))
        });
        skinned.map(|entry| entry.0).chain(morphed.map(|entry| entry.0))
    }

    /// `None` if the entity has no skin or weights, and `Ok(None)` while an asset has not arrived.
    pub fn posed(
        &self,
        entity: Entity,
        id: AssetId<Mesh>,
        assets: &MeshAssets,
    ) -> Option<Result<Option<Posed>, MeshFault>> {
        let (skin, morph) = (self.skins.get(entity).ok(), self.morphs.get(entity).ok());
        (skin.is_some() || morph.is_some()).then(|| {
            let Some(mesh) = assets.get(id)? else { return Ok(None) };
            let mut positions = meshes::positions(mesh)?;
            if let Some((_, morph)) = morph {
                self.morph(&mut positions, mesh, &morph);
            }
            if let Some((_, skin)) = &skin {
                let Some(bindposes) = self.bindposes.as_ref().and_then(|assets| assets.get(&skin.inverse_bindposes))
                else {
                    return Ok(None);
                };
                self.skin(&mut positions, mesh, skin, bindposes)?;
            }
            let triangles = meshes::triangles(mesh, positions.len())?.filter(|triangles| !triangles.is_empty());
            let posed = triangles.map(|triangles| TriangleMesh::new(&positions, &triangles)).transpose()?;
            Ok(Some(posed.map(|posed| (posed, skin.is_some()))))
        })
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
            *position = pulls
                .sum::<Option<Vec3>>()
                .ok_or(MeshFault::Deformation("the skinned mesh names a joint that does not exist"))?;
        }
        Ok(())
    }
}

//! The 3D cells: how their cost grows, and set operations beside Manifold.

use std::path::Path;
use std::process::Command;

use bevy::math::{Affine3A, Vec3, vec3};
use bevy_space_model::RegionOp;
use bevy_space_model::formats::mesh_to_obj;
use bevy_space_model::mesh::TriangleMesh;
use bevy_space_model::solid::{Solid, SolidModel, SolidSettings};
use fastrand::Rng;

use crate::measure::{Timing, growth, race, ratio, time};
use crate::solids::{any_pose, fitted, point};

/// Unit cubes, turned at random, one to a cube of side 3.
fn cubes(count: u32) -> SolidModel<u32> {
    let (mut settings, mut rng) = (SolidSettings::default(), Rng::with_seed(8));
    settings.max_cells = usize::MAX;
    let (mut model, cube) =
        (SolidModel::new(settings), Solid::new(&TriangleMesh::cuboid(Vec3::splat(-0.5), Vec3::splat(0.5)).unwrap()));
    assert!(
        model
            .insert_all((0..count).map(|key| (key, cube.clone(), any_pose(&mut rng, 1.5 * (count as f32).cbrt()))))
            .is_empty()
    );
    model
}

pub fn scaling() {
    let [(small, first), (large, second)] = [(1_000, 5), (100_000, 1)].map(|(count, runs)| {
        let mut model = SolidModel::default();
        let timing = time(runs, |_| {
            model = cubes(count);
            model.cells().unwrap().count()
        });
        let stats = model.stats();
        println!(
            "memory cells: {count} solids have {} cells each, of {} bytes",
            stats.cells / count as usize,
            stats.cell_bytes / stats.cells
        );
        (model, timing.per(count as usize))
    });
    growth("cells-build", [("a solid of 1,000", first), ("of 100,000", second)]);

    let mut rivals = [small, large].map(|mut model| {
        let mut rng = Rng::with_seed(9);
        move |_| {
            let key = rng.u32(..1000);
            let pose = Affine3A::from_translation(point(&mut rng, 0.1)) * model.pose(key).unwrap();
            model.set_pose(key, pose).unwrap();
            let middle = Vec3::from(pose.translation);
            assert!(
                model.cells_in(middle - 1.0, middle + 1.0).unwrap().iter().any(|cell| cell.shapes().contains(&key))
            );
        }
    });
    let [small, large] = race(301, 20, rivals.each_mut().map(|rival| rival as _));
    growth("cells-move", [("among 1,000", small), ("among 100,000", large)]);
}

fn moved(mesh: &TriangleMesh, pose: Affine3A) -> TriangleMesh {
    TriangleMesh::new(
        &mesh.positions().iter().map(|&at| pose.transform_point3(at)).collect::<Vec<_>>(),
        mesh.triangles(),
    )
    .unwrap()
}

/// Runs the `manifold3d` package under the Python that `PYTHON` names.
fn compare(scene: &str, op: &str, meshes: [&TriangleMesh; 2], ours: Timing, volume: f64) {
    let files = [0, 1].map(|index| Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{scene}-{index}.obj")));
    files.iter().zip(meshes).for_each(|(file, mesh)| std::fs::write(file, mesh_to_obj(mesh)).unwrap());
    let mut command = Command::new(std::env::var("PYTHON").unwrap_or("python3".into()));
    let output =
        command.args([concat!(env!("CARGO_MANIFEST_DIR"), "/manifold_peer.py"), op]).args(&files).arg("15").output();
    let text = output.map(|output| String::from_utf8_lossy(&output.stdout).into_owned()).unwrap_or_default();
    let [median, worst, theirs] =
        text.split_whitespace().filter_map(|word| word.parse().ok()).collect::<Vec<f64>>()[..]
    else {
        return println!("{scene}: ours {ours}; for the peer, `pip install manifold3d`, or set PYTHON");
    };
    assert!((volume / theirs - 1.0).abs() < 1e-4, "{scene}: the volumes are {volume} and {theirs}");
    ratio(scene, ours, "manifold", Timing { median, worst });
}

pub fn beside_manifold(folder: Option<&Path>) {
    let meshes = [
        fitted(folder, "spot", 5_856),
        moved(&fitted(folder, "wingnut", 6_090), any_pose(&mut Rng::with_seed(10), 0.1)),
    ];
    let prepared = || {
        let mut model = SolidModel::default();
        (0..2).for_each(|key| model.insert(key, Solid::new(&meshes[key]), Affine3A::IDENTITY).unwrap());
        model
    };
    let (models, mut volume) = (Vec::from_iter((0..15).map(|_| prepared())), 0.0);
    // A solid's first operation also finds where it cuts itself, which Manifold does not look for.
    let first = time(15, |run| models[run].region(RegionOp::Union, &[0, 1]).unwrap());
    let ours = time(15, |run| volume = models[run].region(RegionOp::Union, &[0, 1]).unwrap().volume());
    compare("union-first", "union", meshes.each_ref(), first, volume);
    compare("union", "union", meshes.each_ref(), ours, volume);

    let whole = fitted(folder, "hammer", 60_000);
    let bite = Affine3A::from_translation(whole.positions()[whole.positions().len() / 2])
        * any_pose(&mut Rng::with_seed(11), 0.0);
    let (tool, mut model) = (
        moved(&TriangleMesh::cuboid(Vec3::splat(-0.03), vec3(0.03, 0.03, 0.04)).unwrap(), bite),
        SolidModel::default(),
    );
    model.insert(0, Solid::new(&whole), Affine3A::IDENTITY).unwrap();
    // Each run carves a shared solid, and so pays for copying it.
    let mut copies = vec![model; 15];
    let ours = time(15, |run| assert!(copies[run].carve(0, &Solid::new(&tool), Affine3A::IDENTITY).unwrap().changed));
    compare("carve-solid", "difference", [&whole, &tool], ours, copies[0].volume(0).unwrap());
}

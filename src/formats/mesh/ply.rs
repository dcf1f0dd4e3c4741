//! The faces and the triangle strips of a PLY file. A face's colour or material index is its material.

use glam::{DVec3, Vec3};

use super::Contents;
use super::soup::{Materials, Soup};
use crate::formats::ply::{Element, Header};
use crate::formats::records::Body;

const LOOKS: [&str; 4] = ["red", "green", "blue", "material_index"];

pub(super) fn read(bytes: &[u8]) -> Result<Contents, String> {
    let mut body = Body::new(bytes);
    let header = Header::read(&mut body)?;
    if !header.has_faces() {
        return Err("it has no faces, so it is a point cloud and no mesh".into());
    }
    // The faces may come before the vertices. Each is its material, whether it is a strip, and its number of indices.
    let (mut points, mut faces, mut indices, mut materials) =
        (Vec::new(), Vec::new(), Vec::new(), Materials::default());
    for element in &header.elements {
        match (element.name, indices_of(element)) {
            ("vertex", _) => points = header.read_points(element, &mut body)?,
            ("face" | "tristrips", Some(list)) => header.read_records(element, &mut body, |record| {
                let looks =
                    element.properties.iter().zip(record).filter(|(property, _)| LOOKS.contains(&property.name));
                let looks: Vec<_> = looks.flat_map(|(_, numbers)| numbers).map(|number| number.to_bits()).collect();
                faces.push((materials.number(looks), element.name == "tristrips", record[list].len()));
                indices.extend_from_slice(&record[list]);
                Ok(())
            })?,
            (name @ ("face" | "tristrips"), None) => {
                header.read_records(element, &mut body, |_| Err(format!("a {name} has no `vertex_indices`")))?
            }
            _ => header.read_records(element, &mut body, |_| Ok(()))?,
        }
    }

    let (mut soup, mut rest) = (Soup::default(), &indices[..]);
    for (face, (material, is_strip, count)) in faces.into_iter().enumerate() {
        soup.material = material;
        // An index of -1 starts another strip.
        for run in rest.split_off(..count).unwrap_or_default().split(|&index| is_strip && index == -1.0) {
            let point = |&index: &f64| {
                let point = points.get(index as usize).filter(|_| index >= 0.0 && index.fract() == 0.0);
                point.copied().ok_or_else(|| format!("face {face} names vertex {index}, which does not exist"))
            };
            let corners = run.iter().map(point).collect::<Result<Vec<DVec3>, _>>()?;
            if is_strip { soup.add_strip(&corners) } else { soup.add_polygon(&corners) }?;
        }
    }
    Ok(Contents::new(vec![soup], Vec3::Y))
}

/// Which property lists the corners.
fn indices_of(element: &Element) -> Option<usize> {
    element.properties.iter().position(|property| ["vertex_indices", "vertex_index"].contains(&property.name))
}

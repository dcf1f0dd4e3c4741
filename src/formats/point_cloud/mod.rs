//! Point clouds from PLY and PCD files.
//!
//! Both formats are a header in text that lists the fields of a record, and then the records as text or bytes.
//! The readers are the crate's own, as those at hand allocate whatever count a header claims.

mod pcd;

use std::path::Path;

use glam::Vec3;

use super::FileError;
use super::files::read_file;
use super::ply::Header;
use super::records::Body;

/// Reads the points of a PLY or PCD file, as text or binary, for [`Solid::point_cloud`](crate::solid::Solid::point_cloud).
///
/// Points that are not finite, which is how a sensor marks a pixel with no return, are left out. A PLY file
/// that has faces is refused.
pub fn read_point_cloud(path: impl AsRef<Path>) -> Result<Vec<Vec3>, FileError> {
    read_file(path.as_ref(), |bytes, _| parse_point_cloud(bytes))
}

pub(crate) fn parse_point_cloud(bytes: &[u8]) -> Result<Vec<Vec3>, String> {
    let mut body = Body::new(bytes);
    let mut points = if body.rest.starts_with(b"ply") { read_ply(&mut body) } else { pcd::read(&mut body) }?;
    points.retain(|point| point.is_finite());
    if points.is_empty() { Err("the file has no points".into()) } else { Ok(points) }
}

fn read_ply(body: &mut Body) -> Result<Vec<Vec3>, String> {
    let header = Header::read(body)?;
    if header.has_faces() {
        return Err(
            "it has faces, which its points alone would not cover; read it as a mesh, or save it without them".into()
        );
    }
    for element in &header.elements {
        if element.name == "vertex" {
            return Ok(header.read_points(element, body)?.into_iter().map(|point| point.as_vec3()).collect());
        }
        header.read_records(element, body, |_| Ok(()))?;
    }
    Err("the header has no element `vertex`".into())
}

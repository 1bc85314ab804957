//! Writes GRIB2 messages. They name no parameter and no place: FA readers take both from the file.

use std::borrow::Cow;

use super::UNKNOWN_PARAMETER;
use super::edition2::{BI_FOURIER, CCSDS, NO_BITMAP, SECOND_ORDER, SIMPLE, SPHERICAL};
use crate::Result;
use crate::lfi::Name;
use crate::packing::ccsds::Ccsds;
use crate::packing::scale::GribScale;
use crate::packing::second_order::SecondOrder;
use crate::packing::{bitmap, simple};
use crate::spectral::{Order, Shape, Split, Subset};

const METEO_FRANCE: u8 = 85;
const MISSING: u8 = 255;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Template {
    Simple,
    SecondOrder,
    Ccsds,
}

/// What a message repeats of its article and its file.
pub struct Label {
    pub name: Name,
    /// The first three words of the article.
    pub header: [i64; 3],
    /// Year, month, day, hour, minute and second of the run.
    pub base: [u16; 6],
    pub lead_seconds: u32,
}

/// Sections 3 and 5 to 7, without their heads.
struct Content {
    grid: Vec<u8>,
    representation: Vec<u8>,
    bitmap: Vec<u8>,
    data: Vec<u8>,
}

/// NaN is a missing value.
pub fn grid_points(
    label: &Label,
    values: &[f64],
    template: Template,
    bits: u32,
) -> Result<Vec<u8>> {
    let mut present = Cow::Borrowed(values);
    let mut bitmap = vec![NO_BITMAP];
    if values.iter().any(|value| value.is_nan()) {
        present.to_mut().retain(|value| !value.is_nan());
        bitmap = [vec![0], bitmap::encode(values)].concat();
    }
    let scale = GribScale::fit(&present, bits, -15..=15)?;
    let codes = scale.linear(1.0).codes(&present, scale.bits);
    let (number, options, data) = match template {
        Template::SecondOrder if scale.bits > 0 && codes.len() > 2 => {
            let (packing, data) = SecondOrder::encode(&codes);
            let mut options = vec![packing.reference_width as u8];
            options.extend([packing.groups, codes.len() - 2].into_iter().flat_map(count_32));
            options.extend([packing.width_width as u8, packing.length_width as u8, 0, 2]);
            packing.write_start(&mut options);
            (SECOND_ORDER, options, data)
        }
        Template::Ccsds => {
            let packing = Ccsds::usual(scale.bits);
            let options =
                [0, packing.flags, packing.block_size as u8, 0, packing.interval_blocks as u8];
            (
                CCSDS,
                options.into(),
                if scale.bits > 0 { packing.encode(&codes) } else { Vec::new() },
            )
        }
        _ => (SIMPLE, vec![0], simple::encode(&codes, scale.bits)),
    };
    // Template 3.101 is a list of points whose places are given elsewhere.
    let grid = grid_section(values.len(), 101, &[&[6, 0, 0, 0, 0], &[0; 16]]);
    let representation = representation(codes.len(), number, scale, &options);
    Ok(assemble(label, Content { grid, representation, bitmap, data }))
}

/// `reals` are in model order, and `split` has the usual subset.
pub fn coefficients(label: &Label, reals: &[f64], split: Split<'_>, bits: u32) -> Result<Vec<u8>> {
    let (exact, scaled) = split.separate(reals.to_vec());
    // Versions of ecCodes differ on whether a decimal scale applies to the exact values too.
    let scale = GribScale { bits, ..GribScale::fit(&scaled, bits, 0..=0)? };
    let mut data: Vec<u8> = exact.iter().flat_map(|real| real.to_be_bytes()).collect();
    data.extend(simple::encode(&scale.linear(1.0).codes(&scaled, bits), bits));

    let (truncation, count) = (split.truncation, split.truncation.count(Order::Model));
    let (max_m, max_n) = (count_32(truncation.max_m), count_32(truncation.max_n));
    let limit =
        if let Subset::Usual(limit) = split.subset { limit as u16 } else { 0 }.to_be_bytes();
    let (power, exact_count) = (count_32((split.power * 1e6) as usize), count_32(exact.len()));
    let (grid, number, options): (_, _, &[&[u8]]) = match truncation.shape {
        Shape::Triangle => (
            grid_section(count, 50, &[&max_n, &max_n, &max_n, &[1, 1]]),
            SPHERICAL,
            &[&power, &limit, &limit, &limit, &exact_count, &[2]],
        ),
        Shape::Ellipse => (
            grid_section(count, 63, &[&[2], &max_n, &max_m, &[88], &[0; 48], &[6], &[MISSING; 48]]),
            BI_FOURIER,
            &[&[99, 1], &power, &limit, &limit, &exact_count, &[2]],
        ),
    };
    let representation = representation(count, number, scale, &options.concat());
    Ok(assemble(label, Content { grid, representation, bitmap: vec![NO_BITMAP], data }))
}

fn grid_section(points: usize, template: u8, parts: &[&[u8]]) -> Vec<u8> {
    [&[0][..], &count_32(points), &[0, 0, 0, template], &parts.concat()].concat()
}

fn representation(count: usize, template: u16, scale: GribScale, options: &[u8]) -> Vec<u8> {
    let reference = (scale.reference as f32).to_be_bytes();
    let (binary, decimal) = (signed_16(scale.binary), signed_16(scale.decimal));
    let (count, template) = (count_32(count), template.to_be_bytes());
    [&count[..], &template, &reference, &binary, &decimal, &[scale.bits as u8], options].concat()
}

fn assemble(label: &Label, content: Content) -> Vec<u8> {
    let [year, rest @ ..] = label.base;
    let origin = [0, METEO_FRANCE, 0, 0, 4, 0, 1];
    let identification =
        [&origin[..], &year.to_be_bytes(), &rest.map(|n| n as u8), &[0, 1]].concat();
    // Local definition 1 ends with the unit factor, here 1 * 10^0.
    let words = label.header.into_iter().chain([1, 0]).flat_map(i64::to_be_bytes);
    let local: Vec<u8> = [0, 1].into_iter().chain(label.name).chain(words).collect();
    const SECONDS: u8 = 13;
    let process = [0, 0, 0, 0, MISSING, UNKNOWN_PARAMETER, 2, MISSING, MISSING, 0, 0, 0, SECONDS];
    let product = [&process[..], &label.lead_seconds.to_be_bytes(), &[MISSING; 12]].concat();

    let Content { grid, representation, bitmap, data } = content;
    let sections = [identification, local, grid, product, representation, bitmap, data];
    let length = 20 + sections.iter().map(|section| 5 + section.len() as u64).sum::<u64>();
    let mut message = [&b"GRIB\xff\xff\x00\x02"[..], &length.to_be_bytes()].concat();
    for (number, section) in (1..).zip(sections) {
        message.extend(count_32(5 + section.len()));
        message.push(number);
        message.extend(section);
    }
    message.extend(b"7777");
    message
}

fn count_32(count: usize) -> [u8; 4] {
    (count as u32).to_be_bytes()
}

pub(super) fn signed_16(value: i32) -> [u8; 2] {
    (value.unsigned_abs() as u16 | u16::from(value < 0) << 15).to_be_bytes()
}

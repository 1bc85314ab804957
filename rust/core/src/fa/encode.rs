//! Builds field articles, as big-endian words.

use std::borrow::Cow;

use super::{Grid, inline_message};
use crate::grib::edition0;
use crate::grib::write::{self, Keys, Label, Template};
use crate::lfi::Name;
use crate::packing::ieee;
use crate::packing::scale::holds;
use crate::spectral::{Order, Split, Subset, Truncation};
use crate::{Error, Result};

/// The models' usual limit of the exact waves, and their usual power of the Laplacian.
const EXACT_WAVES: usize = 10;
const LAPLACIAN_POWER: i64 = 1;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Packing {
    None,
    Legacy,
    Grib2(Template),
}

pub struct Request {
    pub name: Name,
    pub packing: Packing,
    pub bits: u32,
    /// Year, month, day, hour, minute and second of the run.
    pub base: [u16; 6],
    pub lead_seconds: u32,
    pub keys: Keys,
}

impl Request {
    /// `values` cover the whole grid in FA's order. NaN is a missing value.
    pub fn grid_points(&self, grid: &Grid, values: &[f64]) -> Result<Vec<u8>> {
        self.check(values, grid.points(), self.packing != Packing::Legacy)?;
        match self.packing {
            Packing::None => Ok(unpacked(false, values)),
            Packing::Legacy => self.legacy(values, None),
            Packing::Grib2(template) => {
                let ngrib = match template {
                    Template::Simple | Template::Ieee(_) => 120,
                    Template::Complex => 200,
                    Template::SecondOrder => 140,
                    Template::Ccsds => 220,
                };
                let mut values = Cow::Borrowed(values);
                if grid.flipped_in_grib {
                    values = grid.flip(&values).into();
                }
                let (header, label) = self.label(ngrib, false);
                let message = write::grid_points(&label, &values, template, self.bits)?;
                Ok(inline_message(header, &message))
            }
        }
    }

    /// `reals` are in model order. GRIB2 has one packing for coefficients, whatever the template.
    pub fn coefficients(&self, truncation: &Truncation, reals: &[f64]) -> Result<Vec<u8>> {
        self.check(reals, truncation.count(Order::Model), false)?;
        let (least, most) =
            (truncation.max_m.min(truncation.max_n), truncation.max_m.max(truncation.max_n));
        // The model's library reads back neither a limit of 0, nor one that reaches the truncation,
        // and refuses to scale by the Laplacian on a narrow ellipse.
        let limit = EXACT_WAVES.min(least.saturating_sub(1));
        let power = if most <= 3 * least { LAPLACIAN_POWER as f64 } else { 0.0 };
        let split = |order| Split { truncation, order, subset: Subset::Usual(limit), power };
        match self.packing {
            Packing::Legacy if limit > 0 => {
                let (exact, scaled) = split(Order::File).separate(truncation.to_file_order(reals));
                self.legacy(&scaled, Some((split(Order::File), &exact)))
            }
            Packing::Grib2(_) if limit > 0 => {
                let (header, label) = self.label(103, true);
                let message = write::coefficients(&label, reals, split(Order::Model), self.bits)?;
                Ok(inline_message(header, &message))
            }
            _ => Ok(unpacked(true, &truncation.to_file_order(reals))),
        }
    }

    fn check(&self, values: &[f64], count: usize, holds_missing: bool) -> Result<()> {
        match self.packing {
            Packing::None => (),
            Packing::Legacy => check_bits(self.bits, 31)?,
            Packing::Grib2(template) => check_bits(self.bits, template.widest())?,
        }
        check_values(values, count, holds_missing)
    }

    fn label(&self, ngrib: i64, spectral: bool) -> ([i64; 3], Label<'_>) {
        let header = [ngrib, spectral.into(), self.bits.into()];
        (header, Label { keys: &self.keys, article: Some((self.name, header)) })
    }

    fn legacy(&self, values: &[f64], spectral: Option<(Split<'_>, &[f64])>) -> Result<Vec<u8>> {
        let mut words = vec![2, spectral.is_some().into(), self.bits.into()];
        if let Some((Split { subset: Subset::Usual(limit), power, .. }, _)) = spectral {
            words.extend([limit as i64, power as i64]);
        }
        let mut article: Vec<u8> = words.into_iter().flat_map(i64::to_be_bytes).collect();
        edition0::write(&self.product_section(), values, self.bits, None, spectral, &mut article)?;
        Ok(article)
    }

    fn product_section(&self) -> [u8; 24] {
        let on_model_level = self.name[0] == b'S' && self.name[1..4].iter().all(u8::is_ascii_digit);
        let level_type = if on_model_level { 109 } else { 1 };
        let [year, month, day, hour, minute, _] = self.base;
        let [year, month, day, hour, minute] =
            [year % 100, month, day, hour, minute].map(|n| n as u8);
        let [high, low] = ((self.lead_seconds / 3600) as u16).to_be_bytes();
        let origin = [0, 0, 24, 0, 98, 1, 254, 0, 255, level_type, 0, 0];
        let time = [year, month, day, hour, minute, 1, high, low, 10, 0, 0, 0];
        std::array::from_fn(|octet| [origin, time].as_flattened()[octet])
    }
}

/// A GRIB2 message that stands alone.
pub fn message(keys: &Keys, values: &[f64], template: Template, bits: u32) -> Result<Vec<u8>> {
    check_bits(bits, template.widest())?;
    check_values(values, values.len(), true)?;
    write::grid_points(&Label { keys, article: None }, values, template, bits)
}

fn check_bits(bits: u32, widest: u32) -> Result<()> {
    let cause = || Error::Invalid(format!("this packing takes 1 to {widest} bits, not {bits}"));
    (1..=widest).contains(&bits).then_some(()).ok_or_else(cause)
}

pub(super) fn check_values(values: &[f64], count: usize, holds_missing: bool) -> Result<()> {
    let cause = if values.len() != count {
        format!("{} values were given where the frame has {count}", values.len())
    } else if holds(values, f64::is_infinite) {
        "the field holds an infinite value".into()
    } else if !holds_missing && holds(values, f64::is_nan) {
        "the field holds NaN, but legacy and spectral fields have no missing values".into()
    } else {
        return Ok(());
    };
    Err(Error::Invalid(cause))
}

fn unpacked(spectral: bool, values: &[f64]) -> Vec<u8> {
    let mut article: Vec<u8> =
        [0, i64::from(spectral)].into_iter().flat_map(i64::to_be_bytes).collect();
    ieee::encode(values, &mut article);
    article
}

//! GRIB1 with simple or second-order packing (NGRIB 160 and 180).

use super::{UNKNOWN_PARAMETER, check_end, ibm_float, parse_head, wrong_count};
use crate::cursor::Cursor;
use crate::fa::Field;
use crate::packing::Values;
use crate::packing::bitmap::Bitmap;
use crate::packing::octets::Octets;
use crate::packing::scale::GribScale;
use crate::packing::second_order::SecondOrder;
use crate::packing::simple::Codes;
use crate::{Error, Result};

const HAS_GRID: u8 = 0x80;
const HAS_BITMAP: u8 = 0x40;

const HARMONICS: u8 = 0x80;
const SECOND_ORDER: u8 = 0x40;

const GENERAL_EXTENDED: u8 = 0x08;
const ALTERNATE_ROWS: u8 = 0x04;

/// With this bit set, ECMWF counts a long message in units of 120 octets.
const LARGE: usize = 1 << 23;

pub struct Message<'a> {
    pub unit_factor: f64,
    decimal: i32,
    bitmap: Option<Octets<'a>>,
    data: Octets<'a>,
}

impl<'a> Message<'a> {
    pub fn parse(octets: Octets<'a>, factor_by_name: f64) -> Result<Self> {
        let length_at = |start| parse_head("a GRIB section", octets.from(start), |c| c.count(3));
        let mut next = 8;
        let mut section = || {
            let found = octets.part("a GRIB section", next, length_at(next)?)?;
            next += found.length();
            Ok::<_, Error>(found)
        };
        let (flags, parameter, decimal) =
            parse_head("the product section", section()?, |product| {
                product.skip(7)?;
                let (flags, parameter) = (product.u8()?, product.u8()?);
                product.skip(17)?;
                Ok((flags, parameter, product.signed(2)? as i32))
            })?;
        (flags & HAS_GRID != 0).then(&mut section).transpose()?;
        let bitmap = (flags & HAS_BITMAP != 0).then(&mut section).transpose()?;
        let (total, mut length) = (length_at(4)?, length_at(next)?);
        if total & LARGE != 0 && length < 120 {
            length = ((total - LARGE) * 120).saturating_sub(length + next);
        }
        check_end(octets, next + length)?;
        let data = octets.part("the data section", next, length)?;
        let unit_factor = if parameter == UNKNOWN_PARAMETER { 1.0 } else { factor_by_name };
        Ok(Self { unit_factor, decimal, bitmap: bitmap.map(|section| section.from(6)), data })
    }

    pub fn field(&self, points: usize) -> Result<Field<'a>> {
        let bitmap = self.bitmap.map(|bitmap| Bitmap::parse(bitmap, points)).transpose()?;
        let count = bitmap.as_ref().map_or(points, |bitmap| bitmap.rank(points));
        let (flags, scale) = parse_head("the data section", self.data.from(3), |section| {
            let (flags, binary) = (section.u8()?, section.signed(2)? as i32);
            let (reference, bits) = (ibm_float(section.array()?), section.u8()?.into());
            Ok((flags, GribScale { reference, binary, decimal: self.decimal, bits }))
        })?;
        if flags & HARMONICS != 0 {
            return Err(self.data.malformed("a grid-point article holds spherical harmonics"));
        }
        if flags & SECOND_ORDER == 0 {
            let data = self.data.from(11);
            if scale.bits > 0 && data.length() > (count * scale.bits as usize).div_ceil(8) + 120 {
                return Err(wrong_count(data, data.length() * 8 / scale.bits as usize, count));
            }
            let linear = scale.linear_or_constant(self.unit_factor).checked(self.data.offset())?;
            let values = Values::Simple(Codes::new(data, scale.bits, count)?, linear);
            return Ok(Field { values, bitmap, alternate_rows: false });
        }
        let linear = scale.linear(self.unit_factor).checked(self.data.offset())?;
        let (codes, alternate_rows) = second_order(&self.data.all(), scale.bits, count)
            .map_err(|error| error.shifted(self.data.offset()))?;
        if alternate_rows && bitmap.is_some() {
            return Err(Error::Unsupported("GRIB1 with both a bitmap and alternating rows".into()));
        }
        Ok(Field { values: Values::Expanded(codes, linear), bitmap, alternate_rows })
    }
}

/// The codes, and whether every other row runs backwards.
fn second_order(section: &[u8], reference_width: u32, count: usize) -> Result<(Vec<u32>, bool)> {
    let mut cursor = Cursor::new("the data section", section);
    cursor.skip(13)?;
    let flags = cursor.u8()?;
    if flags & GENERAL_EXTENDED == 0 {
        return Err(Error::Unsupported("GRIB1 second-order packing of an early kind".into()));
    }
    cursor.skip(2)?;
    let (low_groups, _, high_groups) = (cursor.count(2)?, cursor.skip(2)?, cursor.count(1)?);
    let mut packing = SecondOrder {
        groups: low_groups + (high_groups << 16),
        reference_width,
        width_width: cursor.u8()?.into(),
        length_width: cursor.u8()?.into(),
        ..SecondOrder::default()
    };
    cursor.skip(2)?;
    packing.read_start(&mut cursor, usize::from(flags & 3))?;
    let codes = packing.decode(cursor.rest(), count);
    Ok((codes.map_err(|e| e.shifted(cursor.position() as u64))?, flags & ALTERNATE_ROWS != 0))
}

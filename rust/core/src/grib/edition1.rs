//! GRIB1 with simple or second-order packing (NGRIB 160 and 180), and GRIBEX's form (NGRIB 3).

use super::write::signed_16;
use super::{Parameter, check_end, ibm, parse_head, wrong_count};
use crate::cursor::Cursor;
use crate::fa::Field;
use crate::packing::Values;
use crate::packing::bitmap::{self, Bitmap};
use crate::packing::octets::Octets;
use crate::packing::scale::{Fit, GribScale};
use crate::packing::second_order::SecondOrder;
use crate::packing::simple::{self, Codes};
use crate::{Error, Result};

const HAS_GRID: u8 = 0x80;
const HAS_BITMAP: u8 = 0x40;

const HARMONICS: u8 = 0x80;
const SECOND_ORDER: u8 = 0x40;
const MORE_FLAGS: u8 = 0x10;

const SECONDARY_BITMAP: u8 = 0x20;
const VARYING_WIDTHS: u8 = 0x10;
const GENERAL_EXTENDED: u8 = 0x08;
const ALTERNATE_ROWS: u8 = 0x04;

/// With this bit set, ECMWF counts a long message in units of 120 octets.
const LARGE: usize = 1 << 23;

/// The places of the flags and of the decimal scale in the product section.
const FLAGS: usize = 7;
const DECIMAL: usize = 26;

pub struct Message<'a> {
    unit_factor: f64,
    product: Octets<'a>,
    grid: Option<Octets<'a>>,
    bitmap: Option<Octets<'a>>,
    data: Octets<'a>,
}

impl<'a> Message<'a> {
    pub fn parse(octets: Octets<'a>, unit_factor: f64) -> Result<Self> {
        let mut message = Self::up_to_data(octets, unit_factor)?;
        let start = message.data.offset() as usize;
        let (total, mut length) = (length_of(octets.from(4))?, length_of(message.data)?);
        if total & LARGE != 0 && length < 120 {
            length = ((total - LARGE) * 120).saturating_sub(length + start);
        }
        check_end(octets, start + length)?;
        message.data = octets.part("the data section", start, length)?;
        Ok(message)
    }

    /// With all that follows the other sections for its data.
    fn up_to_data(octets: Octets<'a>, unit_factor: f64) -> Result<Self> {
        let mut data = octets.from(8);
        let mut section = || {
            let found = data.part("a GRIB section", 0, length_of(data)?)?;
            data = data.from(found.length());
            Ok::<_, Error>(found)
        };
        let product = section()?;
        let flags = product.part("the product section", 0, DECIMAL + 2)?.all()[FLAGS];
        let grid = (flags & HAS_GRID != 0).then(&mut section).transpose()?;
        let bitmap = (flags & HAS_BITMAP != 0).then(&mut section).transpose()?;
        Ok(Self { unit_factor, product, grid, bitmap: bitmap.map(|section| section.from(6)), data })
    }

    /// In octets, the end mark included.
    pub fn length(&self) -> usize {
        self.data.offset() as usize + self.data.length() + 4
    }

    pub fn parameter(&self) -> Parameter {
        let product = self.product.head(9);
        Parameter::Edition1 { table: product[3], number: product[8] }
    }

    /// Whether the grid is one of longitudes and latitudes, whose rows GRIBEX lists from the north.
    pub fn is_lonlat(&self) -> bool {
        self.grid.is_some_and(|grid| matches!(grid.head(6).get(5), Some(0 | 10 | 20 | 30)))
    }

    /// Those of a grid whose rows differ in length. They follow the vertical coordinates.
    fn row_lengths(&self) -> Option<Vec<usize>> {
        let grid = self.grid?.all();
        let &[_, _, _, vertical, place, _, 255, 255, high, low, ..] = grid.as_ref() else {
            return None;
        };
        let start = (usize::from(place) + 4 * usize::from(vertical)).checked_sub(1)?;
        let lengths =
            grid.get(start..)?.as_chunks().0.get(..u16::from_be_bytes([high, low]).into())?;
        Some(lengths.iter().map(|&length| u16::from_be_bytes(length).into()).collect())
    }

    /// The data section's flags, and the scale.
    fn head(&self) -> Result<(u8, GribScale)> {
        let decimal =
            parse_head("the product section", self.product.from(DECIMAL), |c| c.signed(2))?;
        parse_head("the data section", self.data.from(3), |section| {
            let (flags, binary) = (section.u8()?, section.signed(2)? as i32);
            let (reference, bits) = (ibm::decode(section.array()?), section.u8()?.into());
            Ok((flags, GribScale { reference, binary, decimal: decimal as i32, bits }))
        })
    }

    /// Of a grid-point field; 0 if it has none.
    pub fn step(&self) -> Result<f64> {
        let (flags, scale) = self.head()?;
        let is_constant = flags & SECOND_ORDER == 0 && scale.bits == 0;
        Ok(if is_constant { 0.0 } else { scale.linear(self.unit_factor).step })
    }

    pub fn field(&self, points: usize) -> Result<Field<'a>> {
        let bitmap = self.bitmap.map(|bitmap| Bitmap::parse(bitmap, points)).transpose()?;
        let count = bitmap.as_ref().map_or(points, |bitmap| bitmap.rank(points));
        let (flags, scale) = self.head()?;
        if flags & HARMONICS != 0 {
            return Err(self.data.malformed("spherical harmonics are where they cannot be"));
        }
        if flags & SECOND_ORDER == 0 {
            let values = self.simple(self.data.from(11), scale, count)?;
            return Ok(Field { values, bitmap, alternate_rows: false });
        }
        let mut alternate_rows = self.rows_alternate()?;
        let linear = scale.linear(self.unit_factor).checked(self.data.offset())?;
        let mut codes = second_order(&self.data.all(), scale.bits, count)
            .map_err(|error| error.shifted(self.data.offset()))?;
        if let Some(lengths) = self.row_lengths().filter(|_| alternate_rows) {
            if lengths.iter().sum::<usize>() != count {
                return Err(wrong_count(self.data, lengths.iter().sum(), count));
            }
            let mut rest = codes.as_mut_slice();
            let rows = lengths.iter().filter_map(|&length| rest.split_off_mut(..length));
            rows.skip(1).step_by(2).for_each(<[u32]>::reverse);
            alternate_rows = false;
        }
        Ok(Field { values: Values::Expanded(codes, linear), bitmap, alternate_rows })
    }

    /// The `count` codes that follow `exact` unpacked spherical harmonics.
    pub fn harmonics(&self, exact: usize, count: usize) -> Result<Values<'a>> {
        let (flags, scale) = self.head()?;
        if flags & (HARMONICS | SECOND_ORDER) != HARMONICS | SECOND_ORDER {
            return Err(self.data.malformed("the data are not spherical harmonics in two parts"));
        }
        self.simple(self.data.from(18 + 4 * exact), scale, count)
    }

    fn simple(&self, data: Octets<'a>, scale: GribScale, count: usize) -> Result<Values<'a>> {
        if scale.bits > 0 && data.length() > (count * scale.bits as usize).div_ceil(8) + 120 {
            return Err(wrong_count(data, data.length() * 8 / scale.bits as usize, count));
        }
        let linear = scale.linear_or_constant(self.unit_factor).checked(self.data.offset())?;
        Ok(Values::Simple(Codes::new(data, scale.bits, count)?, linear))
    }

    /// Whether every other row of a second-order message runs backwards.
    fn rows_alternate(&self) -> Result<bool> {
        let flags = parse_head("the data section", self.data.from(13), |section| section.u8())?;
        if flags & (GENERAL_EXTENDED | SECONDARY_BITMAP) != GENERAL_EXTENDED {
            return Err(Error::Unsupported("GRIB1 second-order packing of an early kind".into()));
        }
        if flags & ALTERNATE_ROWS != 0 && self.bitmap.is_some() {
            return Err(Error::Unsupported("GRIB1 with both a bitmap and alternating rows".into()));
        }
        Ok(flags & ALTERNATE_ROWS != 0)
    }

    /// This message with other `values`, which are in FA's units. NaN is a missing value.
    pub fn with_values(&self, values: &[f64], bits: u32, in_groups: bool) -> Result<Vec<u8>> {
        let (flags, former) = self.head()?;
        let values: Vec<f64> = values.iter().map(|value| value * self.unit_factor).collect();
        let (present, bitmap) = bitmap::encode(&values);
        let fit = Fit { floor: ibm::floor, former: Some(former), ..Fit::new(bits) };
        let scale = fit.scale(&present)?;
        let codes = scale.linear(1.0).codes(&present, scale.bits);
        let in_groups = (in_groups || flags & SECOND_ORDER != 0) && scale.bits > 0;

        let mut product = self.product.all().into_owned();
        product[FLAGS] =
            product[FLAGS] & !HAS_BITMAP | if bitmap.is_some() { HAS_BITMAP } else { 0 };
        product[DECIMAL..][..2].copy_from_slice(&signed_16(scale.decimal));
        let grid = self.grid.map_or(Vec::new(), |grid| grid.all().into_owned());
        let bitmap =
            bitmap.map_or(Vec::new(), |bits| section(0, &[&[0, 0], &bits], values.len() + 16));
        let head = [&signed_16(scale.binary)[..], &ibm::encode(scale.reference)].concat();
        let data = if in_groups && codes.len() > 2 {
            let groups = write_second_order(&codes);
            section(SECOND_ORDER | MORE_FLAGS, &[&head, &groups], 8 * (head.len() + groups.len()))
        } else {
            let used = 56 + codes.len() * scale.bits as usize;
            section(0, &[&head, &[scale.bits as u8], &simple::encode(&codes, scale.bits)], used)
        };
        let body = [product, grid, bitmap, data].concat();
        if body.len() + 12 >= LARGE {
            return Err(Error::Invalid("GRIB1 is written up to 8 MiB a field; repack it".into()));
        }
        Ok([b"GRIB", &three_octets(body.len() + 12)[..], &[1], &body, b"7777"].concat())
    }
}

/// See `grib::survey`.
pub fn survey(start: Octets<'_>) -> Result<bool> {
    let message = Message::up_to_data(start, 1.0)?;
    let is_second_order = message.head()?.0 & (HARMONICS | SECOND_ORDER) == SECOND_ORDER;
    Ok(is_second_order && message.rows_alternate()? && message.row_lengths().is_none())
}

fn length_of(section: Octets<'_>) -> Result<usize> {
    parse_head("a GRIB section", section, |cursor| cursor.count(3))
}

fn three_octets(length: usize) -> [u8; 3] {
    let [_, rest @ ..] = (length as u32).to_be_bytes();
    rest
}

/// A section of even length. Its fourth octet counts the bits that `parts` leave unused.
fn section(flags: u8, parts: &[&[u8]], used_bits: usize) -> Vec<u8> {
    let mut content = parts.concat();
    content.resize(content.len().next_multiple_of(2), 0);
    let unused = (8 * content.len() - used_bits) as u8;
    [&three_octets(4 + content.len())[..], &[flags | unused], &content].concat()
}

/// The data section from octet 11 on.
fn write_second_order(codes: &[u32]) -> Vec<u8> {
    let (packing, data) = SecondOrder::encode(codes);
    let mut start = Vec::new();
    packing.write_start(&mut start);
    let list = |width: u32| (packing.groups * width as usize).div_ceil(8);
    let lengths = 26 + start.len() + list(packing.width_width);
    let references = lengths + list(packing.length_width);
    let elements = references + list(packing.reference_width);
    // Readers find the lists without these octet numbers, which a long section cannot give.
    let short = |number: usize| u16::try_from(number).unwrap_or(0).to_be_bytes();
    let [high_groups, low_groups @ ..] = three_octets(packing.groups);
    let parts = [
        &[packing.reference_width as u8][..],
        &short(references),
        &[VARYING_WIDTHS | GENERAL_EXTENDED | packing.initial.len() as u8],
        &short(elements),
        &low_groups,
        &u16::try_from(codes.len()).unwrap_or(u16::MAX).to_be_bytes(),
        &[high_groups, packing.width_width as u8, packing.length_width as u8],
        &short(lengths),
        &start,
        &data,
    ];
    parts.concat()
}

fn second_order(section: &[u8], reference_width: u32, count: usize) -> Result<Vec<u32>> {
    let mut cursor = Cursor::new("the data section", section);
    cursor.skip(13)?;
    let flags = cursor.u8()?;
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
    codes.map_err(|error| error.shifted(cursor.position() as u64))
}

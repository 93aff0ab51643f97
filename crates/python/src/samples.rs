//! NumPy's real types, and their conversion to and from `f64`.

/// A type of sample, in the byte order of this machine.
#[derive(Clone, Copy)]
pub struct SampleType {
    /// As NumPy writes it, less the byte order.
    pub code: &'static str,
    pub width: usize,
    pub widen: fn(&[u8], &mut [f64]),
    /// It rounds a value that the type cannot hold.
    pub narrow: fn(&[f64], &mut [u8]),
}

macro_rules! sample_type {
    ($code:literal, $type:ty) => {
        SampleType {
            code: $code,
            width: size_of::<$type>(),
            widen: |bytes, values| {
                for (value, &sample) in values.iter_mut().zip(bytes.as_chunks().0) {
                    *value = <$type>::from_ne_bytes(sample) as f64;
                }
            },
            narrow: |values, bytes| {
                for (&value, sample) in values.iter().zip(bytes.as_chunks_mut().0) {
                    *sample = (value as $type).to_ne_bytes();
                }
            },
        }
    };
}

impl SampleType {
    /// The narrowest first.
    pub const ALL: [Self; 10] = [
        sample_type!("u1", u8),
        sample_type!("i1", i8),
        sample_type!("u2", u16),
        sample_type!("i2", i16),
        sample_type!("f4", f32),
        sample_type!("u4", u32),
        sample_type!("i4", i32),
        sample_type!("f8", f64),
        sample_type!("u8", u64),
        sample_type!("i8", i64),
    ];

    pub fn named(code: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|known| known.code == code)
    }

    /// Whether it keeps every bit of these values.
    pub fn holds(self, values: &[f64]) -> bool {
        let (mut bytes, mut back) = (vec![0; values.len() * self.width], vec![0.0; values.len()]);
        (self.narrow)(values, &mut bytes);
        (self.widen)(&bytes, &mut back);
        values.iter().zip(back).all(|(value, back)| value.to_bits() == back.to_bits())
    }
}

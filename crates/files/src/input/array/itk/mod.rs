//! MetaImage and NRRD: a header of keys in text, and samples that follow it or lie in other files.
//!
//! Both list the fastest axis first. The array is SimpleITK's, which has that axis last.

mod data_files;
mod keys;
pub(super) mod metaimage;
pub(super) mod nrrd;
mod packing;

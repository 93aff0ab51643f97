//! The tags of an XML text with their attributes, which is all that array formats keep there.

use quick_xml::events::Event;
use quick_xml::{Reader, XmlVersion};

pub(crate) struct XmlTag {
    /// Without its namespace.
    pub name: String,
    attributes: Vec<(String, String)>,
}

impl XmlTag {
    pub fn get(&self, key: &str) -> Option<&str> {
        self.attributes.iter().find(|(known, _)| known == key).map(|(_, value)| value.as_str())
    }
}

/// The opening tags, up to the end or the first error. No entity of the text's own is expanded.
pub(crate) fn xml_tags(text: &str) -> impl Iterator<Item = XmlTag> {
    let mut reader = Reader::from_str(text);
    std::iter::from_fn(move || {
        loop {
            let tag = match reader.read_event().ok()? {
                Event::Start(tag) | Event::Empty(tag) => tag,
                Event::Eof => return None,
                _ => continue,
            };
            let mut attributes = tag.attributes();
            let attributes = attributes.with_checks(false).map_while(|attribute| {
                let attribute = attribute.ok()?;
                let value = attribute.normalized_value(XmlVersion::Implicit1_0).ok()?;
                Some((attribute.key.as_ref().to_owned(), value.into_owned()))
            });
            let name = tag.local_name().as_ref().to_owned();
            return Some(XmlTag { name, attributes: attributes.collect() });
        }
    })
}

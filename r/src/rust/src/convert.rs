//! From R's columns to Arrow's, and from JSON to R's lists.

use std::collections::HashMap;
use std::sync::Arc;

use arrow_array::{ArrayRef, BooleanArray, DictionaryArray, Float64Array, Int32Array, RecordBatch};
use arrow_array::{RecordBatchIterator, StringArray};
use arrow_schema::{Field, Schema};
use bartsel::{Options, Table};
use savvy::{Error, NotAvailableValue, OwnedListSexp, OwnedStringSexp, Result, Sexp, TypedSexp};
use serde_json::Value;

/// From a path, or from a named list of doubles, logicals and factors.
pub(crate) fn table(data: Sexp, options: &Options) -> Result<Table> {
    let columns = match data.into_typed() {
        TypedSexp::String(path) => return Ok(Table::open(path.iter().next().unwrap_or_default(), options)?),
        TypedSexp::List(columns) => columns,
        _ => return Err(Error::new("the data must be a path or a data frame")),
    };
    let (mut fields, mut arrays) = (Vec::new(), Vec::new());
    for (name, column) in columns.iter() {
        let is_ordered = column.get_class().is_some_and(|classes| classes.contains(&"ordered"));
        let mut marks = HashMap::new();
        for key in ["bartsel:unit", "bartsel:fault"] {
            if let Some(TypedSexp::String(text)) = column.get_attrib(key)?.map(Sexp::into_typed) {
                marks.extend(text.iter().map(|text| (key.to_owned(), text.to_owned())));
            }
        }
        let array = array(column)?;
        fields.push(
            Field::new(name, array.data_type().clone(), true).with_dict_is_ordered(is_ordered).with_metadata(marks),
        );
        arrays.push(array);
    }
    let schema = Arc::new(Schema::new(fields));
    let batch = RecordBatch::try_new(schema.clone(), arrays)?;
    Ok(Table::from_arrow(RecordBatchIterator::new([Ok(batch)], schema), options)?)
}

fn array(column: Sexp) -> Result<ArrayRef> {
    let levels = column.get_attrib("levels")?.map(Sexp::into_typed);
    Ok(match (column.into_typed(), levels) {
        // R's NA is a NaN, which the library takes as missing.
        (TypedSexp::Real(values), _) => Arc::new(Float64Array::from(values.to_vec())),
        (TypedSexp::Logical(values), _) => {
            Arc::new(values.as_slice_raw().iter().map(|&x| (!x.is_na()).then_some(x != 0)).collect::<BooleanArray>())
        }
        (TypedSexp::Integer(codes), Some(TypedSexp::String(levels))) => {
            let keys: Int32Array = codes.iter().map(|&code| (!code.is_na()).then(|| code - 1)).collect();
            let levels: StringArray = levels.iter().map(|level| (!level.is_na()).then_some(level)).collect();
            Arc::new(DictionaryArray::try_new(keys, Arc::new(levels))?)
        }
        _ => return Err(Error::new("a column must hold numbers, logicals or a factor")),
    })
}

/// Each element is stored as soon as it is made, before anything else can make R collect it.
pub(crate) fn list(names: &[&str], element: impl Fn(usize) -> Result<Sexp>) -> Result<Sexp> {
    let mut list = OwnedListSexp::new(names.len(), true)?;
    for (place, name) in names.iter().enumerate() {
        list.set_name(place, name)?;
        list.set_value(place, element(place)?)?;
    }
    list.into()
}

pub(crate) fn texts(texts: &[impl AsRef<str>]) -> Result<Sexp> {
    OwnedStringSexp::try_from_slice(texts)?.into()
}

/// An array of strings becomes a character vector, and any other a list.
pub(crate) fn json_to_r(value: &Value) -> Result<Sexp> {
    match value {
        Value::Null => ().try_into(),
        Value::Bool(truth) => (*truth).try_into(),
        Value::Number(number) => number.as_f64().unwrap_or(f64::NAN).try_into(),
        Value::String(text) => text.as_str().try_into(),
        Value::Array(items) => match items.iter().map(Value::as_str).collect::<Option<Vec<_>>>() {
            Some(strings) => texts(&strings),
            None => {
                let mut list = OwnedListSexp::new(items.len(), false)?;
                items.iter().enumerate().try_for_each(|(place, item)| list.set_value(place, json_to_r(item)?))?;
                list.into()
            }
        },
        Value::Object(fields) => {
            let (names, values): (Vec<&str>, Vec<&Value>) = fields.iter().map(|(name, value)| (&**name, value)).unzip();
            list(&names, |place| json_to_r(values[place]))
        }
    }
}

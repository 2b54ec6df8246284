// Reads a decimal number, such as -1.5D+3. strtod alone would follow the locale's decimal point, and accept hexadecimal
// numbers and NaN, so it gets only digits and an exponent: 15e+0002.
#include <stdlib.h>

#include "matrix/market.h"

// No double needs more than MOST_DIGITS to be rounded correctly. An integer of up to EXACT_DIGITS is a double, and so
// is ten to any power up to EXACT_POWER; their product or quotient is then rounded only once. An exponent stops growing
// at HUGE_EXPONENT, so that it cannot overflow.
enum { MOST_DIGITS = 780, EXACT_DIGITS = 15, EXACT_POWER = 22, HUGE_EXPONENT = 1000000000 };

// The value is `digits` times ten to the `exponent`.
typedef struct {
  char digits[MOST_DIGITS + sizeof "e+9999"];
  int count;
  int64_t exponent;
  bool has_point;
} Decimal;

static bool is_digit(char c) { return c >= '0' && c <= '9'; }

// Returns NULL if there is no digit.
static const char *read_digits(const char *at, const char *end, Decimal *decimal) {
  bool has_digit = false;
  for (; at < end && (is_digit(*at) || (*at == '.' && !decimal->has_point)); at++) {
    if (*at == '.') {
      decimal->has_point = true;
      continue;
    }
    has_digit = true;
    decimal->exponent -= decimal->has_point;
    if (decimal->count == MOST_DIGITS) {
      decimal->exponent++;
      // A dropped digit matters only as not being zero, which an odd last digit records.
      decimal->digits[MOST_DIGITS - 1] |= *at != '0';
    } else if (decimal->count > 0 || *at != '0') {
      decimal->digits[decimal->count++] = *at;
    }
  }
  return has_digit ? at : NULL;
}

static bool read_exponent(const char *at, const char *end, Decimal *decimal) {
  bool has_letter = *at == 'e' || *at == 'E' || *at == 'd' || *at == 'D';
  // Fortran drops the letter to make room for a third digit: 1.0-100. Anything else, such as 1-2, is a mistake.
  bool is_fortran = decimal->has_point && (*at == '-' || *at == '+') && end - at == sizeof "-100" - 1;
  if (!has_letter && !is_fortran) {
    return false;
  }
  at += has_letter;
  bool negative = at < end && *at == '-';
  at += at < end && (*at == '-' || *at == '+');
  const char *first = at;
  int64_t exponent = 0;
  for (; at < end && is_digit(*at); at++) {
    exponent = exponent < HUGE_EXPONENT ? 10 * exponent + (*at - '0') : exponent;
  }
  decimal->exponent += negative ? -exponent : exponent;
  return at == end && at > first;
}

// Beyond four digits, any exponent gives zero or infinity.
static void append_exponent(Decimal *decimal) {
  int size = llabs(decimal->exponent) < 9999 ? (int)llabs(decimal->exponent) : 9999;
  char *at = decimal->digits + decimal->count;
  *at++ = 'e';
  *at++ = decimal->exponent < 0 ? '-' : '+';
  for (int power = 1000; power > 0; power /= 10) {
    *at++ = (char)('0' + size / power % 10);
  }
  *at = '\0';
}

static double rounded(Decimal *decimal) {
  static const double powers[EXACT_POWER + 1] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,  1e8,  1e9,  1e10, 1e11,
                                                 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
  for (; decimal->count > 0 && decimal->digits[decimal->count - 1] == '0'; decimal->count--) {
    decimal->exponent++;
  }
  if (decimal->count == 0) {
    return 0;
  }
  if (decimal->count > EXACT_DIGITS || llabs(decimal->exponent) > EXACT_POWER) {
    append_exponent(decimal);
    return strtod(decimal->digits, NULL);
  }
  int64_t whole = 0;
  for (int i = 0; i < decimal->count; i++) {
    whole = 10 * whole + (decimal->digits[i] - '0');
  }
  return decimal->exponent < 0 ? (double)whole / powers[-decimal->exponent] : (double)whole * powers[decimal->exponent];
}

bool market_number(const char *text, size_t length, double *value) {
  const char *end = text + length;
  Decimal decimal;
  decimal.count = 0;
  decimal.exponent = 0;
  decimal.has_point = false;
  bool negative = length > 0 && *text == '-';
  const char *at = read_digits(text + (negative || (length > 0 && *text == '+')), end, &decimal);
  if (!at || (at < end && !read_exponent(at, end, &decimal))) {
    return false;
  }
  *value = negative ? -rounded(&decimal) : rounded(&decimal);
  return true;
}
